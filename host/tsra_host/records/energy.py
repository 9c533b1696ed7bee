"""Estimates of energy and battery life from a transmit count. docs/records.md has the formula."""

from tsra_host.scenario.model import Energy


def estimate_energy(
    energy: Energy, slots: int, transmissions: int, delivered: int
) -> dict[str, float | None] | None:
    if not slots:
        return None
    total_ms = slots * energy.slot_ms
    transmit_ms = transmissions * energy.transmit_ms
    listen_ms = slots * energy.listen_ms
    charge_uc = (
        energy.transmit_ma * transmit_ms
        + energy.listen_ma * listen_ms
        + energy.sleep_ma * (total_ms - transmit_ms - listen_ms)
    )
    mean_ma = charge_uc / total_ms
    lasts = energy.battery_mah is not None and mean_ma > 1e-12
    return {
        "mean_ma": mean_ma,
        "mj_per_delivery": charge_uc * energy.volts / 1000 / delivered if delivered else None,
        "battery_days": (energy.battery_mah or 0) / mean_ma / 24 if lasts else None,
    }
