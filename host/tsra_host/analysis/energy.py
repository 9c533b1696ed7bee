"""Estimates of energy and battery life from counts of slots. docs/records.md has the formula."""

from tsra_host.scenario.model import Energy


def estimate_energy(
    energy: Energy,
    slots: int,
    transmissions: int,
    delivered: int,
    awake: int | None = None,
    wakeups: int = 0,
) -> dict[str, float | None] | None:
    """`awake` is how many of the slots had the radio on: all of them, unless it is given."""
    if not slots:
        return None
    total_ms = slots * energy.slot_ms
    transmit_ms = transmissions * energy.transmit_ms
    listen_ms = (slots if awake is None else awake) * energy.listen_ms + wakeups * energy.wake_ms
    charge_uc = (
        energy.transmit_ma * transmit_ms
        + energy.listen_ma * listen_ms
        + energy.sleep_ma * max(0, total_ms - transmit_ms - listen_ms)
    )
    mean_ma = charge_uc / total_ms
    lasts = energy.battery_mah is not None and mean_ma > 1e-12
    return {
        "mean_ma": mean_ma,
        "mj_per_delivery": charge_uc * energy.volts / 1000 / delivered if delivered else None,
        "battery_days": (energy.battery_mah or 0) / mean_ma / 24 if lasts else None,
    }
