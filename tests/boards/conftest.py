import shutil

import psutil
import pytest

from boards.rig import start_microbit, start_node
from support import tsra


@pytest.fixture
def blank_microbit():
    with start_microbit() as port:
        yield port


@pytest.fixture
def blank_node(tmp_path):
    with start_node(tmp_path / "storage") as port:
        yield port


@pytest.fixture(params=["microbit", "node"])
def blank_board(request):
    return request.getfixturevalue(f"blank_{request.param}")


@pytest.fixture(scope="session")
def paused_microbit():
    """Flashing is slow, so one board serves all. It is paused, as even idle QEMU costs time."""
    others = set(psutil.Process().children(recursive=True))
    with start_microbit() as port:
        tsra("flash", port)
        started = set(psutil.Process().children(recursive=True)) - others
        [qemu] = [process for process in started if process.name().startswith("qemu")]
        qemu.suspend()
        yield port, qemu


@pytest.fixture
def microbit(paused_microbit):
    """A micro:bit with every scheme. Tests share it, as runs would, and leave its files alone."""
    port, qemu = paused_microbit
    qemu.resume()
    yield port
    qemu.suspend()


@pytest.fixture(scope="session")
def flashed_storage(tmp_path_factory):
    storage = tmp_path_factory.mktemp("flashed")
    with start_node(storage) as port:
        assert ", mpy)" in tsra("flash", port).stdout
        tsra("boards", port)  # the files reach the folder at a reset, and this waits for one
    return storage


@pytest.fixture
def node_storage(flashed_storage, tmp_path):
    return shutil.copytree(flashed_storage, tmp_path / "flashed")


@pytest.fixture
def node(node_storage):
    """Current MicroPython with every scheme, as .mpy files."""
    with start_node(node_storage) as port:
        yield port


@pytest.fixture(params=["microbit", "node"])
def board(request):
    return request.getfixturevalue(request.param)
