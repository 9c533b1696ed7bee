"""An entry's links to the access point, where no file gives them."""

from typing import Any

from tsra_host.scenario.model import MAX_PERIOD, Fading
from tsra_host.scenario.sections.columns import Columns

LEAST_DBM, MOST_DBM = -200, 100
MODELLED_KEYS = ("success", "rssi_dbm", "fading")


def modelled_links(entry: Columns) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {
        "success": entry.numbers("success", entry.values.get("success", 1), 0, 1)
    }
    if "rssi_dbm" in entry.values:
        strengths = entry.values["rssi_dbm"]
        columns["rssi_dbm"] = entry.numbers("rssi_dbm", strengths, LEAST_DBM, MOST_DBM)
    if "fading" in entry.values:
        columns["fading"] = _fading(entry)
    return columns


def _fading(entry: Columns) -> list[Fading]:
    table = entry.inner("fading", "{ bad_success = 0.1, good_slots = 500, bad_slots = 50 }")
    table.allow_only(Fading.__struct_fields__)
    return list(
        map(
            Fading,
            table.numbers("bad_success", table.required("bad_success", 0.1), 0, 1),
            table.numbers("good_slots", table.required("good_slots", 500), 1, MAX_PERIOD),
            table.numbers("bad_slots", table.required("bad_slots", 50), 1, MAX_PERIOD),
        )
    )
