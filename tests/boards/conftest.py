import shutil
from contextlib import ExitStack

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


@pytest.fixture
def node_with(tmp_path):
    """Start the Node board with these files, kept in the folder `storage`. Return its port."""
    with ExitStack() as stack:

        def start(files, *options, agent=None):
            storage = tmp_path / "storage"
            if agent:
                shutil.copytree(agent, storage)
            storage.mkdir(exist_ok=True)
            for name, text in files.items():
                (storage / name).write_text(text)
            return stack.enter_context(start_node(storage, *options))

        yield start


@pytest.fixture(params=["microbit", "node"])
def blank_board(request):
    return request.getfixturevalue(f"blank_{request.param}")


@pytest.fixture(scope="session")
def paused_microbit():
    """Flashing is slow, so one board serves all. It is paused, as even idle QEMU costs time."""
    others = set(psutil.Process().children(recursive=True))
    with start_microbit() as port:
        tsra("flash", port, "--scheme", "tsra", "--scheme", "aloha", "--scheme", "fsra")
        started = set(psutil.Process().children(recursive=True)) - others
        [qemu] = [process for process in started if process.name().startswith("qemu")]
        qemu.suspend()
        yield port, qemu


@pytest.fixture
def microbit(paused_microbit):
    """A micro:bit with three schemes. Tests share it, as runs would, and leave its files alone."""
    port, qemu = paused_microbit
    qemu.resume()
    yield port
    qemu.suspend()


@pytest.fixture(scope="session")
def flashed_storage(tmp_path_factory):
    storage = tmp_path_factory.mktemp("flashed")
    with start_node(storage) as port:
        assert ", mpy)" in tsra("flash", port).stdout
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
