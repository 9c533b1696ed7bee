"""Forks a run's agent processes from one interpreter, so that they share its start and its memory.

The launcher cannot fork them itself: it has threads, and holds more than an agent may.
"""

import contextlib
import gc
import json
import os
import socket
import sys

from tsra_host.running.child import run_as_child
from tsra_host.running.stations import prepare
from tsra_host.running.worker import serve_launcher
from tsra_host.schemes.table import SCHEMES


def _main() -> None:
    """Read each worker's arguments from the launcher, and tell it of the first that ends."""
    launcher = socket.socket(fileno=int(sys.argv[1]))
    with launcher.makefile("rb") as file:
        workers = json.loads(file.read() or "[]")
    # Other schemes bring in NumPy or a user's code, which each process must load for itself.
    built_in = {s for _, _, _, s, *_ in workers if SCHEMES.get(s, "").startswith("tsra_agent.")}
    for scheme in built_in:
        prepare(scheme)
    gc.freeze()  # or each child's collector would touch, and so copy, every page

    def tell(index: int, trouble: int | str | None) -> None:
        with contextlib.suppress(OSError), launcher:
            launcher.sendall(json.dumps([index, trouble]).encode())

    indexes = {}
    for index, arguments in enumerate(workers):
        try:
            child = os.fork()
        except OSError as error:
            tell(index, error.strerror)
            break
        if not child:
            launcher.close()
            _be_worker(arguments, arguments[3] in built_in)
        indexes[child] = index
    while indexes:
        child, status = os.wait()
        tell(indexes.pop(child), os.waitstatus_to_exitcode(status))


def _be_worker(arguments: list[str], is_built_in: bool) -> None:
    run_as_child(lambda: serve_launcher(*arguments))
    if is_built_in:
        os._exit(0)  # it has nothing to flush, and a tidy exit would copy every page too
    sys.exit()


if __name__ == "__main__":
    _main()
