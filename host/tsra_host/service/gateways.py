"""The gateway as the service reaches it: on a port that may come and go, or on the model."""

import contextlib
import time
from pathlib import Path
from typing import Protocol

import serial

from tsra_host.boards.serial import ports
from tsra_host.boards.serial.ports import PORT_ERRORS, PortName
from tsra_host.errors import TsraError
from tsra_host.link.keys import keys_path, load_keys
from tsra_host.link.models import Model
from tsra_host.link.network import LinkNetwork
from tsra_host.scenario import Scenario
from tsra_host.service.clock import Clock

WAIT_S = 0.05
LOOK_AGAIN_S = 0.5
MOST_LAG_S = 1.0


class Gateway(Protocol):
    name: str
    trouble: str | None  # why it cannot be reached

    def network_of(self, scenario: Scenario) -> LinkNetwork: ...
    def read(self) -> bytes:
        """Wait briefly, and return what has come."""

    def write(self, data: bytes) -> None: ...
    def confirm(self) -> None:
        """Take note that this network's gateway answers."""

    def look_elsewhere(self) -> None: ...


class PortGateway:
    def __init__(self, name: str, scenario_path: Path, lasting_names: dict[str, str]) -> None:
        """`lasting_names` outlives the service, so a later start finds the board too."""
        self.name = name
        self.trouble: str | None = None
        self._settings = PortName.parse(name)
        self._keys_path, self._lasting_names = keys_path(scenario_path), lasting_names
        self._port: serial.Serial | None = None
        self._usb_kind: tuple[int | None, int | None] | None = None
        self._tried: set[str] = set()
        self._look_at = 0.0

    def network_of(self, scenario: Scenario) -> LinkNetwork:
        return LinkNetwork(scenario, load_keys(self._keys_path))

    def read(self) -> bytes:
        if not self._port and time.monotonic() >= self._look_at:
            self._look_at = time.monotonic() + LOOK_AGAIN_S
            self._open()
        if not self._port:
            time.sleep(WAIT_S)
            return b""
        try:
            return self._port.read(max(1, self._port.in_waiting))
        except PORT_ERRORS:
            self._lose()
            return b""

    def write(self, data: bytes) -> None:
        try:
            if self._port and data:
                self._port.write(data)
        except PORT_ERRORS:
            self._lose()

    def confirm(self) -> None:
        self._lasting_names[self._settings.name] = ports.lasting_name(self.name)
        usb = ports.usb_port_at(self.name)
        self._usb_kind = (usb.vid, usb.pid) if usb else None
        self._tried.clear()

    def look_elsewhere(self) -> None:
        """Opening a port may reset its board, so the only one is left open."""
        if self._port and len(self._candidates()) > 1:
            self._tried.add(self.name)
            self.close()

    def close(self) -> None:
        if self._port:
            with contextlib.suppress(*PORT_ERRORS):  # or closing would wait for it to drain
                self._port.reset_output_buffer()
            ports.close_port(self._port)
        self._port = None

    def _lose(self) -> None:
        self.close()  # a dead port held open comes back under another name
        self.trouble = f"{self.name} was unplugged"

    def _candidates(self) -> list[str]:
        """By serial number, by the user's name for it, and last any port of the same make."""
        given, found = self._settings.name, []
        for name in (self._lasting_names.get(given, given), given):
            with contextlib.suppress(ports.PortAbsent):
                found += ports.devices_named(name)
        found += [
            port.device for port in ports.usb_ports() if (port.vid, port.pid) == self._usb_kind
        ]
        return list({ports.identity(device): device for device in found}.values())

    def _open(self) -> None:
        self.trouble = f"no USB serial port fits {self._settings.name!r}"
        candidates = self._candidates()
        for device in [device for device in candidates if device not in self._tried]:
            try:
                self._port = ports.open_device(device, self._settings)
            except TsraError as error:
                self.trouble = str(error)
            else:
                self.name, self.trouble = device, None
                with contextlib.suppress(*PORT_ERRORS):
                    self._port.timeout = WAIT_S
                return
        self._tried.clear()


class ModelledGateway(Clock):
    """It is the service's clock too, since the model keeps its own time."""

    name = "the model"
    trouble: str | None = None

    def __init__(self, model: Model, speed: float, earliest_ms: int) -> None:
        self.model, self._speed = model, speed
        self._connection = model.connection()
        self._began_s = time.monotonic()
        super().__init__()
        self.offset_ms = max(self.offset_ms, earliest_ms - self.steady_ms())

    def steady_ms(self) -> int:
        return round(1000 * self._connection.time_s())

    def take_jump(self) -> int:
        return 0

    def network_of(self, scenario: Scenario) -> LinkNetwork:
        self.model.refit(scenario)
        return self.model.network

    def read(self) -> bytes:
        ahead_s = self._connection.time_s() / self._speed - (time.monotonic() - self._began_s)
        self._began_s += max(0, -ahead_s - MOST_LAG_S)  # so that it never races to catch up
        if ahead_s > 0:
            time.sleep(min(ahead_s, WAIT_S))
            return b""
        return self._connection.read()

    def write(self, data: bytes) -> None:
        self._connection.write(data)

    def confirm(self) -> None:
        pass

    def look_elsewhere(self) -> None:
        pass
