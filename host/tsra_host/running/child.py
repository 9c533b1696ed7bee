"""How a process that the launcher started lives and ends."""

import os
import sys
import threading
from collections.abc import Callable

from tsra_emulator.network.client import ClientKeys
from tsra_emulator.system import leave_stopping_to_parent, wait_until_closed
from tsra_host.errors import EXIT_FAILED, TsraError, printable

KEYS_VARIABLE = "TSRA_CHILD_KEYS"


def run_as_child(main: Callable[[], None]) -> None:
    """Run `main` until it returns or the launcher goes, however the launcher goes."""
    leave_stopping_to_parent()
    threading.Thread(target=_exit_with_launcher, daemon=True).start()
    try:
        main()
    except TsraError as error:
        print(f"error: {printable(error)}", file=sys.stderr)
        sys.exit(error.exit_status)


def keys_from_launcher() -> ClientKeys | None:
    keys = os.environ.get(KEYS_VARIABLE)
    return ClientKeys(*keys.encode().split()) if keys else None


def wait_for_launcher() -> None:
    """Return when the launcher has gone. Only it holds the other end of standard input."""
    wait_until_closed(0)


def _exit_with_launcher() -> None:
    wait_for_launcher()
    os._exit(EXIT_FAILED)
