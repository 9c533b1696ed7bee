import contextlib
import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("support")

# Workers share the cores, so BLAS threads only spin. Their heaps are large, and slow to collect.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(20_000)

# A shell's background job ignores Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


# What `make quick` leaves out: emulated boards, browsers, other hosts, and the studies' compiles.
SLOW_FOLDERS = ("boards", "modelled", "radio_network", "link", "service", "baselines", "studies")
SLOW_FILES = ("test_html.py", "test_hosts.py", "test_install.py", "test_engine.py")


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name in SLOW_FOLDERS or item.path.name in SLOW_FILES:
            item.add_marker("slow")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def own_state_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / ".state"))


@pytest.fixture(params=["auto", "zeromq"])
def transport(request):
    """The flags for each way in which lockstep slots can travel."""
    return ["--transport", request.param]


@pytest.fixture
def start():
    """Start `tsra ...` in the background; whatever is left is killed after the test."""
    from support import TSRA, Background

    started = []

    def start(*arguments, program=TSRA, **options):
        started.append(Background([*program, *arguments], **options))
        return started[-1]

    yield start
    for command in started:
        command.close()


@pytest.fixture
def bench():
    from lora_rig import Bench

    with contextlib.closing(Bench()) as bench:
        yield bench


@pytest.fixture
def rig():
    from lora_rig import Rig

    with contextlib.ExitStack() as stack:
        yield lambda *devices, **keys: stack.enter_context(
            contextlib.closing(Rig(*devices, **keys))
        )
