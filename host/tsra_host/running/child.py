"""How a process that the launcher started lives and ends."""

import os
import signal
import sys
import threading
from collections.abc import Callable

from tsra_emulator.network.link import ClientKeys
from tsra_host.errors import EXIT_FAILED, TsraError, printable

KEYS_VARIABLE = "TSRA_CHILD_KEYS"


def run_as_child(main: Callable[[], None]) -> None:
    """Run `main` until it returns or the launcher goes, however the launcher goes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the launcher ends the run in good order
    threading.Thread(target=_exit_with_launcher, daemon=True).start()
    try:
        main()
    except TsraError as error:
        print(f"error: {printable(error)}", file=sys.stderr)
        sys.exit(error.exit_status)


def keys_from_launcher() -> ClientKeys | None:
    keys = os.environ.get(KEYS_VARIABLE)
    return ClientKeys(*keys.encode().split()) if keys else None


def _exit_with_launcher() -> None:
    # Only the launcher holds the other end of standard input, and it never writes.
    os.read(0, 1)
    os._exit(EXIT_FAILED)
