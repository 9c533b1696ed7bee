"""Eight sleepers on a modelled `[radio]` board against `simulate`, and then two power cuts.

python -m benchmarks.link.eight_sleepers pico-sx1262|heltec-v3|microbit-v2 [--slots 5000]
"""

import argparse
import sys
import time
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

from msgspec.structs import replace

import tsra_host
from benchmarks.measuring import Verdicts, run_main
from tsra_emulator.microbit.medium import Frame
from tsra_host.link.models import modelled
from tsra_host.link.run import LinkRun
from tsra_host.link.session import Session
from tsra_host.profiles.boards import BOARDS
from tsra_host.scenario import Scenario, resolve

FLEET = {
    **{"count": 8, "scheme": "guided", "sleep": True, "traffic": "periodic", "period": 50},
    **{"deadline": 10, "success": 0.9, "feedback_loss": 0.02},
}
CUT_S = 60


def scenario_on(board: str, slots: int) -> Scenario:
    radio = {"board": board} | ({"region": "EU868"} if BOARDS[board].is_lora else {})
    energy = {"battery_mah": 2000}
    return resolve({"slots": slots, "radio": radio, "energy": energy, "device": [FLEET]})


def estimated_share(scenario: Scenario) -> float:
    """Of the time, with the radio on: the mean current, were that 1 mA and all else none."""
    unit = {"transmit_ma": 1, "listen_ma": 1, "sleep_ma": 0}
    devices = [replace(d, energy=d.energy and replace(d.energy, **unit)) for d in scenario.devices]
    rows = tsra_host.simulate(replace(scenario, devices=devices)).summary["devices"]
    return fmean(row["energy_estimate"]["mean_ma"] for row in rows)


def seconds_to_recover(model: Any, board: Any, addresses: set[int]) -> float:
    """From the end of a power cut until each of these devices has delivered again."""
    session, connection = Session(model.network), model.connection()
    back_s, heard = connection.time_s() + CUT_S, set[int]()
    board.power_off()
    for is_back in (False, True):
        while not heard >= addresses if is_back else connection.time_s() < back_s:
            for turn in session.feed(connection.read()):
                heard |= {frame.address for frame in turn.frames if is_back}
                session.mark_stored(turn)
            connection.write(session.reply(connection.now_s))
        if not is_back:
            board.reset()
    return float(connection.time_s() - back_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("board", choices=BOARDS)
    parser.add_argument("--slots", type=int, default=5000)
    arguments, verdicts = parser.parse_args(), Verdicts()
    scenario = scenario_on(arguments.board, arguments.slots)
    simulated = tsra_host.simulate(scenario).summary
    model: Any
    with modelled(scenario, print) as model, TemporaryDirectory() as folder:
        gateway, *devices = model.air.boards
        network, beacons_us, errors_us, on_sent = model.network, [0.0], [], model.links.on_sent

        booted: list[float] = []

        def radios_on_us() -> float:
            return fmean(board.radio.on_us for board in devices)

        def watch(frame: Frame) -> None:
            on_sent(frame)
            if not beacons_us[0]:  # the radio stands by while its board boots
                booted[:] = frame.start_us, radios_on_us()
            if frame.sender is gateway:
                beacons_us[0] = frame.start_us
            else:
                after_us = (frame.start_us - beacons_us[0]) % network.slot_us
                errors_us.append(abs(after_us - network.timing.send_us))

        model.links.on_sent, began = watch, time.perf_counter()
        summary = (
            LinkRun(network, Path(folder, "run")).record("modelled-radio", model.connection).summary
        )
        print(f"{summary['slots'] / (time.perf_counter() - began):.0f} slots a second")
        on_share = (radios_on_us() - booted[1]) / (model.air.now_us - booted[0])
        estimate = estimated_share(scenario)
        print(f"On time {summary['on_time']:.4f}, simulated {simulated['on_time']:.4f}")
        print(f"Radio on {on_share:.3%}, estimated {estimate:.3%}")
        days = [
            min(d["energy_estimate"]["battery_days"] for d in s["devices"])
            for s in (summary, simulated)
        ]
        print(f"Battery {days[0]:.1f} days, simulated {days[1]:.1f}")
        verdicts.at_most(
            "points from simulate", 100 * abs(summary["on_time"] - simulated["on_time"]), 1
        )
        verdicts.at_most("radio-on time from its estimate", abs(on_share / estimate - 1), 0.1)
        duty_cycle = gateway.radio.sending_us / model.air.now_us
        verdicts.at_most("the gateway's duty cycle", duty_cycle, network.radio.duty_cycle)
        verdicts.at_most(
            "us by which a frame was out of place", max(errors_us), 2 * network.profile.guard_us
        )
        print(
            f"Withheld: {sum(d['late'] for d in summary['devices'])} of {len(errors_us):,} frames"
        )
        for name, board, addresses in (
            ("gateway", gateway, set(range(8))),
            ("device", devices[0], {0}),
        ):
            seconds = seconds_to_recover(model, board, addresses)
            print(f"After {CUT_S} s without the {name}, readings come again in {seconds:.0f} s")
    sys.exit(verdicts.missed)


if __name__ == "__main__":
    run_main(main)
