"""The greenhouse, served for a modelled day over fading links, against what its boards really did.

python -m benchmarks.link.greenhouse_day [--hours 24]
"""

import argparse
import shutil
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from tsra_emulator.sx1262.board import LoraBoard
from tsra_host.cli.examples import MANUAL_EXAMPLES
from tsra_host.link.modelled_lora import ModelledLora
from tsra_host.link.scenery import SHT31_ADDRESS
from tsra_host.service.desk import commands_for
from tsra_host.service.gateways import ModelledGateway
from tsra_host.service.serving import Service
from tsra_host.service.starting import Settings, started

FADING = "fading = { bad_success = 0.1, good_slots = 600, bad_slots = 12 }\nfeedback_loss = 0.02\n"
DOOR_PIN, RELAY_PIN = 6, 7
DOOR_EVERY_S, COMMAND_EVERY_S = 607, 911
FOR_EVER_MS = 1 << 60


class LoggedOutputs(dict[int, int]):
    def __init__(self) -> None:
        self.relay: list[int] = []

    def __setitem__(self, pin: int, level: int) -> None:
        super().__setitem__(pin, level)
        self.relay += [level] * (pin == RELAY_PIN)


def log_sensor(board: LoraBoard) -> list[tuple[float, float]]:
    """Return a list that grows by each measurement that the board reads."""
    sensor, log = board.wiring.i2c[SHT31_ADDRESS], []

    def answer(written: bytes) -> bytes | None:
        data = sensor(written)
        if data and not written:
            celsius, humidity = (int.from_bytes(data[at : at + 2]) / 65535 for at in (0, 3))
            log.append((175 * celsius - 45, 100 * humidity))
        return data

    board.wiring.i2c[SHT31_ADDRESS] = answer
    return log


def live_through(service: Service, hours: float) -> None:
    assert isinstance(service.gateway, ModelledGateway)
    model, store, devices = service.gateway.model, service.store, service.fleet.devices
    assert isinstance(model, ModelledLora)
    model.stirs_pins = False
    read = {name: log_sensor(board) for name, board in model.devices.items() if "bed" in name}
    door, outputs = model.devices["door"].wiring, LoggedOutputs()
    model.devices["valve"].wiring.outputs = outputs
    changes_ms: list[int] = []
    given, began = 0, time.perf_counter()
    while (now_s := model.air.now_us / 1e6) < 3600 * hours:
        service.step()
        if now_s > DOOR_EVERY_S * (len(changes_ms) + 1):
            door.set_pin(DOOR_PIN, 1 - door.level(DOOR_PIN))
            changes_ms.append(service.fleet.now_ms())
        if now_s > COMMAND_EVERY_S * (given + 1):
            given += 1
            store.save_commands(commands_for(devices, "valve", {"open": given % 2 == 1}, None))
    slot_ms = service.fleet.state.slot_ms
    print(f"{now_s * 1000 / slot_ms / (time.perf_counter() - began):.0f} slots a second")

    beds: Counter[str] = Counter()
    for name, log in read.items():
        readings = list(store.readings("device = ?", devices[name].id))
        for reading in readings:  # packet 0 tells of the start
            found = zip(reading.values.values(), log[reading.packet - 1], (0.1, 0.5), strict=True)
            beds["wrong"] += any(
                abs(float(got or 0) - true) > step * 0.501 for got, true, step in found
            )
        counts = store.counts(devices[name].id, 0, FOR_EVER_MS)
        beds.update(read=len(log), stored=len(readings), lost=counts["lost"])
        beds["still queued"] += len(log) - readings[-1].packet
        beds["unaccounted"] += readings[-1].packet + 1 - counts["delivered"] - counts["lost"]
    print("Beds:", dict(beds))

    alarms = [each for each in store.readings("device = ?", devices["door"].id) if each.packet]
    waits_s = sorted(
        (a.time_ms + a.delay * slot_ms - changes_ms[a.packet - 1]) / 1000 for a in alarms
    )
    right = sum(alarm.values["open"] == (alarm.packet % 2 == 0) for alarm in alarms)
    print(
        f"Door: {len(changes_ms)} changes, {len(alarms)} alarms, {right} right; from the pin to the"
        f" host, median {waits_s[len(waits_s) // 2]:.1f} s, worst {waits_s[-1]:.1f} s"
    )

    commands = store.commands("1 ORDER BY id")
    done = [int(command.value is True) for command in commands if command.state == "done"]
    fates = dict(Counter(command.state for command in commands))
    print(f"Valve: {fates}; the relay was set once for each, in order: {outputs.relay[1:] == done}")
    shares = {name: board.radio.on_us / model.air.now_us for name, board in model.devices.items()}
    print("Radio on:", {name: f"{shares[name]:.3%}" for name in ("bed-1", "door", "valve")})
    print(f"Gateway's duty cycle: {model.gateway.radio.sending_us / model.air.now_us:.2%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    hours = parser.parse_args().hours
    with TemporaryDirectory() as scratch:
        path = Path(shutil.copytree(MANUAL_EXAMPLES, Path(scratch, "files")), "greenhouse.toml")
        path.write_text(
            path.read_text("utf-8").replace("[[device]]\n", f"[[device]]\n{FADING}"), "utf-8"
        )
        with started(Settings(path, None, http="0", speed=1e9), print) as (service, _):
            live_through(service, hours)


if __name__ == "__main__":
    main()
