"""The `energy` table of a scenario or of one of its entries."""

from typing import Any

from tsra_host.scenario.model import Energy
from tsra_host.scenario.sections.table import Table

# Shares of a slot, unless the table gives the times.
TRANSMIT_SHARE = 0.8
LISTEN_SHARE = 0.1


def slot_ms_in(values: dict[str, Any], place: str) -> float:
    table = Table(values, f"{place}: energy")
    return table.number("slot_ms", table.required("slot_ms", 10), 0.001, 10**6)


def known_slot_ms(run_slot_ms: float | None, values: dict[str, Any], place: str) -> float | None:
    return run_slot_ms or (slot_ms_in(values, place) if "slot_ms" in values else None)


def resolve_energy(values: dict[str, Any], place: str, slot_ms: float | None) -> Energy | None:
    if "slot_ms" in values:
        slot_ms = slot_ms_in(values, place)
    if values.keys() <= {"slot_ms"}:  # alone, it only times the rows of logs and k7 files
        return None
    table = Table(values, f"{place}: energy")
    table.allow_only(Energy.__struct_fields__)

    def amount(key: str, example: float, least: float = 0) -> float:
        return table.number(key, table.required(key, example), least, 10**6)

    def optional(key: str, default: float) -> float:
        return amount(key, default) if key in values else default

    slot_ms = slot_ms or slot_ms_in(values, place)
    energy = Energy(
        transmit_ma=amount("transmit_ma", 7.0),
        listen_ma=amount("listen_ma", 6.0),
        sleep_ma=amount("sleep_ma", 0.003),
        volts=amount("volts", 3.0, least=0.001),
        battery_mah=amount("battery_mah", 220, least=0.001) if "battery_mah" in values else None,
        slot_ms=slot_ms,
        transmit_ms=optional("transmit_ms", TRANSMIT_SHARE * slot_ms),
        listen_ms=optional("listen_ms", LISTEN_SHARE * slot_ms),
        wake_ms=optional("wake_ms", 0),
    )
    if energy.transmit_ms + energy.listen_ms > slot_ms * (1 + 1e-9):
        table.refuse("transmit_ms", f"with listen_ms it exceeds the {slot_ms:g} ms slot; lower one")
    return energy
