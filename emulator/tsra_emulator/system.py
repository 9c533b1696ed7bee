"""What differs between Linux, macOS and Windows.

Short times are taken with `time.perf_counter` on all three. Before Python 3.13, `time.monotonic`
ticks only every 15.6 ms on Windows.
"""

import contextlib
import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

WINDOWS_TICK_S = 0.016
WATCH_S = 0.2


def poll_overshoot_s() -> float:
    """Return how long after its time-out a wait on a socket may end. `time.sleep` is exact."""
    return WINDOWS_TICK_S if sys.platform == "win32" else 0.0


def can_fork() -> bool:
    """Windows has no fork, and macOS's own libraries are not safe after one."""
    return sys.platform == "linux"


def can_share_memory() -> bool:
    """Slots in shared memory need Linux's nameless files and events, and whole 64-bit stores."""
    has_calls = hasattr(os, "memfd_create") and hasattr(os, "eventfd")
    return sys.platform == "linux" and has_calls and sys.maxsize > 1 << 32


def stop_signals() -> list[int]:
    """Return the signals with which a person or a supervisor asks a program to end."""
    if sys.platform == "win32":  # there, Ctrl-Break is all that one program can send another
        return [signal.SIGINT, signal.SIGTERM, signal.SIGBREAK]
    return [signal.SIGINT, signal.SIGTERM]


def leave_stopping_to_parent() -> None:
    """Ignore the keyboard, in a child that its parent ends in good order."""
    for number in stop_signals():
        if number != signal.SIGTERM:
            signal.signal(number, signal.SIG_IGN)


def in_own_group() -> dict[str, Any]:
    """Return Popen's options for a child that gets no Ctrl-C from the terminal as it starts up."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"process_group": 0}


def kill_group(child: subprocess.Popen[bytes]) -> None:
    """Kill a child that was started `in_own_group`, with any processes that it forked."""
    if sys.platform == "win32":
        child.kill()
    else:
        # macOS refuses to signal a group that holds only a zombie.
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)


def wait_until_closed(pipe: int) -> None:
    """Return once no process holds the other end of a pipe to which nothing is written."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        # Windows serialises calls on a pipe. A pending read would hang every process that shares
        # it, as it starts Python or imports NumPy (cpython#78961, numpy#24290). A peek never waits.
        with contextlib.suppress(OSError):
            while True:
                _winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe), 0)
                time.sleep(WATCH_S)
    else:
        os.read(pipe, 1)


def wait_until_orphaned(parent: int) -> None:
    """Return once the process that started this one has ended."""
    if sys.platform == "win32":  # there, getppid goes on naming a parent that is dead
        import _winapi

        with contextlib.suppress(OSError):
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(WATCH_S)


def lower_priority() -> None:
    if sys.platform != "win32":
        os.nice(10)


def name_process(name: str) -> None:
    """Set the name that ps and top show, where the system allows it. Linux keeps 15 bytes."""
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            Path("/proc/self/comm").write_bytes(name.encode())


def allow_descriptors(wanted: int) -> int:
    """Raise the soft limit on open files towards `wanted`. Return how many of them are allowed."""
    if sys.platform == "win32":  # sockets do not count against a limit
        return wanted
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return wanted
    allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
    except (ValueError, OSError):  # macOS has a ceiling that the hard limit does not show
        return soft
    return allowed


def reader_has_gone(error: OSError) -> bool:
    """Return whether a write failed because the pipe's reader ended, as `head` does."""
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or on_windows


def has_pseudo_terminals() -> bool:
    return sys.platform != "win32"


def serial_errors() -> tuple[type[Exception], ...]:
    """Return what pyserial may raise when a port is missing, or goes while it is in use."""
    if sys.platform == "win32":
        return OSError, ValueError
    import termios

    return OSError, ValueError, termios.error


def serial_errno(error: Exception) -> int | None:
    """Return why pyserial could not open a port, as a POSIX error number."""
    if sys.platform == "win32":  # it gives only text, and "access is denied" of a port in use
        numbers = {"PermissionError": errno.EBUSY, "FileNotFoundError": errno.ENOENT}
        return next((number for name, number in numbers.items() if name in str(error)), None)
    return error.args[0] if error.args and isinstance(error.args[0], int) else None


def serial_device(name: str) -> str:
    """Return the spelling under which the system lists a serial port."""
    if sys.platform == "win32":  # resolving the name would open the port, and may reset a board
        return name.removeprefix("\\\\.\\").upper()
    path = os.path.realpath(name)
    return path.replace("/dev/tty.", "/dev/cu.") if sys.platform == "darwin" else path


def cp210x_raises_rts_first() -> bool:
    """Silicon Labs' Windows driver does, the first time that it opens a port."""
    return sys.platform == "win32"


def command_to_join(group: str) -> str:
    if sys.platform == "darwin":
        return f"sudo dseditgroup -o edit -a $USER {group}"
    return f"sudo usermod -aG {group} $USER"
