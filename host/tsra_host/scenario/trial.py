"""Creates a device of each entry, so that a scheme's complaints come before the run."""

import pickle
from typing import Any

from tsra_host.scenario.model import Device
from tsra_host.scenario.planning import settings_of
from tsra_host.scenario.sections.table import Table
from tsra_host.schemes.table import EXTERNAL, describe_crash, is_users_own, load_scheme

MAX_ENTRY_BYTES = 1 << 30
MAX_RUN_BYTES = 4 << 30


class SchemeTrials:
    def __init__(self, slots: int) -> None:
        self._slots = slots
        self._run_bytes = 0

    def check(self, entry: Table, devices: list[Device]) -> None:
        largest = max(devices, key=lambda device: device.deadline)
        scheme = largest.scheme
        if scheme == EXTERNAL:
            return
        try:
            memory = load_scheme(scheme).create(settings_of(largest, 0, 0, self._slots))
        except ValueError as error:
            entry.refuse("scheme", f"{scheme}: {error}")
        except Exception as error:  # a user's scheme can raise anything
            entry.refuse("scheme", f"{scheme}: {describe_crash(error)}")
        table_bytes = _bytes_in(memory, scheme)
        self._run_bytes += table_bytes * len(devices)
        if table_bytes * len(devices) > MAX_ENTRY_BYTES or self._run_bytes > MAX_RUN_BYTES:
            entry.refuse(
                "deadline",
                f"{len(devices):,} {scheme} tables of {table_bytes:,} bytes are too much, where an"
                f" entry may take {MAX_ENTRY_BYTES >> 30} GB and a run {MAX_RUN_BYTES >> 30} GB;"
                " lower deadline or count",
            )


def _bytes_in(memory: Any, scheme: str) -> int:
    if hasattr(memory, "itemsize"):
        return int(getattr(memory, "nbytes", None) or len(memory) * memory.itemsize)
    # What a user's objects hold may be shared between them, and is the user's affair.
    return 0 if is_users_own(scheme) else len(pickle.dumps(memory))
