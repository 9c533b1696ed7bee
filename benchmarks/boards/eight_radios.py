"""Eight devices on the modelled radio, beside `simulate` and the energy estimate.

    python -m benchmarks.boards.eight_radios [timely|tsra] [SLOTS]

The figures are in virtual time, so they do not depend on the machine. It takes several minutes.
"""

import statistics
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from tsra_emulator.microbit.links import ScenarioLinks
from tsra_emulator.microbit.medium import Frame
from tsra_host import simulate
from tsra_host.cli.demo import EXAMPLES
from tsra_host.radio.modelled import ModelledNetwork, flash_network, slot_in
from tsra_host.radio.network import Network
from tsra_host.radio.programs import load_reading
from tsra_host.radio.run import RadioRun
from tsra_host.scenario import resolve

LINK = {"count": 8, "success": 0.8, "feedback_loss": 0.02}
FLEETS = {
    "timely": LINK | {"scheme": "timely", "sleep": True, "arrival": 0.03, "deadline": 10},
    "tsra": LINK | {"scheme": "tsra", "arrival": 0.03, "deadline": 10},
}
SIMULATED_SEEDS = 20
ON_TIME_WITHIN = 0.02
RADIO_ON_WITHIN = 0.2


class MeteredLinks(ScenarioLinks):
    """Notes the devices' radio-on time at each beacon, and where in the slot their frames start."""

    def __init__(self, plan: Any, gateway: Any, devices: Any, slot_of: Any) -> None:
        super().__init__(plan, gateway, devices, slot_of)
        self.on_us: list[float] = []
        self.offsets_us: list[float] = []
        self._beacon_us = 0.0
        self._boards = gateway, list(devices.values())

    def on_sent(self, frame: Frame) -> None:
        super().on_sent(frame)
        gateway, devices = self._boards
        if frame.sender is not gateway:
            self.offsets_us.append(frame.start_us - self._beacon_us)
        elif slot_in(frame.payload) is not None:
            self._beacon_us = frame.start_us
            self.on_us.append(sum(board.radio.on_us for board in devices))


def main(fleet: str = "timely", slots: str = "5000") -> int:
    energy = tomllib.loads((EXAMPLES / "thermometers.toml").read_text(encoding="utf-8"))["energy"]
    # At 1 mA with the radio on and none with it off, the mean current is the share of time on.
    energy |= {"transmit_ma": 1, "listen_ma": 1, "sleep_ma": 0}
    document = {"slots": int(slots), "window": int(slots), "slot_ms": 20, "energy": energy}
    document["device"] = [FLEETS[fleet]]
    network = Network(resolve(document))
    images = flash_network(network, load_reading(EXAMPLES / "temperature.py"), print)
    model = ModelledNetwork(network, images, MeteredLinks)
    with tempfile.TemporaryDirectory() as folder:
        summary = RadioRun(network, Path(folder)).record("modelled-radio", model.connection).summary
    links = model.links
    assert isinstance(links, MeteredLinks)

    simulated = simulate(document).summary
    others = [simulate(document | {"seed": n}).summary["on_time"] for n in range(SIMULATED_SEEDS)]
    gap = summary["on_time"] - simulated["on_time"]
    print(
        f"On time: {summary['on_time']:.4f} of {summary['window_packets']:,} packets on the radio,"
        f" {simulated['on_time']:.4f} simulated ({gap:+.4f}); {SIMULATED_SEEDS} simulated seeds"
        f" give {statistics.mean(others):.4f}, deviation {statistics.stdev(others):.4f}"
    )
    devices = len(summary["devices"])
    metered = (
        (links.on_us[-1] - links.on_us[0]) / (len(links.on_us) - 1) / network.slot_us / devices
    )
    print(f"Radio on: {metered:.3%} of the time")
    ratios = []
    for name, each in (("the radio's record", summary), ("simulate", simulated)):
        estimated = statistics.mean(row["energy_estimate"]["mean_ma"] for row in each["devices"])
        ratios.append(metered / estimated)
        print(f"  {ratios[-1]:.3f} times the estimate from {name}, {estimated:.3%}")
    late = sum(row["late"] for row in summary["devices"])
    print(
        f"Frames: {len(links.offsets_us):,} sent and {late} withheld; they start"
        f" {min(links.offsets_us):,.0f} to {max(links.offsets_us):,.0f} us after the beacon"
    )
    for warning in summary["warnings"]:
        print("!", warning)
    return int(abs(gap) > ON_TIME_WITHIN or any(abs(r - 1) > RADIO_ON_WITHIN for r in ratios))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
