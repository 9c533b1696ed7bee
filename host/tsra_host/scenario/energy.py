"""The `energy` table of a scenario or of one of its entries."""

from typing import Any

from tsra_host.scenario.model import Energy
from tsra_host.scenario.table import Table

# Shares of a slot, unless the table gives the times.
TRANSMIT_SHARE = 0.8
LISTEN_SHARE = 0.1


def resolve_energy(values: dict[str, Any], place: str, slot_ms: float | None) -> Energy:
    table = Table(values, f"{place}: energy")
    table.allow_only(Energy.__struct_fields__)

    def amount(key: str, example: float, least: float = 0) -> float:
        return table.number(key, table.required(key, example), least, 10**6)

    def optional(key: str, default: float) -> float:
        return amount(key, default) if key in values else default

    if "slot_ms" in values or slot_ms is None:
        slot_ms = amount("slot_ms", 10, least=0.001)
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
