"""Serial ports, by the names that mpremote gives them."""

import contextlib
import errno
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

import serial
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from tsra_emulator import system
from tsra_host.errors import BadInput

BAUD = 115_200
READ_TICK_S = 0.002
WRITE_TIMEOUT_S = 2.0
WAIT_S = 10.0
LONGEST_WAIT_S = 86_400
LOOK_AGAIN_S = 0.1
UDEV_S = 1.0  # a port that has just appeared belongs to root for a moment
SHORTCUTS = {"a": "/dev/ttyACM", "u": "/dev/ttyUSB", "c": "COM"}
SILICON_LABS = 0x10C4
SEE_BOARDS = "plug the board in with a data cable, and see `tsra boards`"
LEVELS = {"on": True, "1": True, "off": False, "0": False}

Say = Callable[[str], None]
Opened = TypeVar("Opened")

PORT_ERRORS = system.serial_errors()


class PortBusy(BadInput):
    """Another program has the port."""


class PortAbsent(BadInput):
    """The port is not there, or not yet."""


class PortForbidden(BadInput):
    """This user may not open the port."""


class PortName(NamedTuple):
    """A name with its settings, written as in `u0,rts=off,wait=30`."""

    name: str
    dtr: bool = True
    rts: bool = True
    wait_s: float = WAIT_S

    @classmethod
    def parse(cls, text: str) -> Self:
        name, *settings = re.split(r",\s*(?=\w+=)", text)
        port = cls(name)
        for setting in settings:
            key, _, value = setting.lower().partition("=")
            if key == "dtr" and value in LEVELS:
                port = port._replace(dtr=LEVELS[value])
            elif key == "rts" and value in LEVELS:
                port = port._replace(rts=LEVELS[value])
            elif key == "wait" and re.fullmatch(r"\d+(\.\d+)?", value):
                port = port._replace(wait_s=min(float(value), LONGEST_WAIT_S))
            else:
                raise BadInput(
                    f"cannot use {setting!r} in the port {text!r}; a port takes dtr=on or off,"
                    " rts=on or off, and wait=SECONDS"
                )
        return port

    def __str__(self) -> str:
        lines = ",dtr=off" * (not self.dtr) + ",rts=off" * (not self.rts)
        return self.name + lines + f",wait={self.wait_s:g}" * (self.wait_s != WAIT_S)


def usb_ports() -> list[ListPortInfo]:
    return sorted(port for port in comports() if port.vid is not None)


def short_name(device: str) -> str | None:
    for letter, prefix in SHORTCUTS.items():
        if number := re.fullmatch(rf"{prefix}(\d+)", device):
            return letter + number[1]
    return None


def usb_port_at(device: str) -> ListPortInfo | None:
    return next((port for port in usb_ports() if identity(port.device) == identity(device)), None)


def lasting_name(device: str) -> str:
    """Return a name that finds the board again, should it come back under another."""
    number = getattr(usb_port_at(device), "serial_number", None)
    # Cheap adapters all carry the same serial number.
    is_unique = number and [port.serial_number for port in usb_ports()].count(number) == 1
    return f"id:{number}" if is_unique else device


def devices_named(name: str) -> list[str]:
    """Return the devices or the URL that a name may mean, in the order to try them."""
    name = PortName.parse(name).name
    if name == "auto":
        found = [port.device for port in usb_ports()]
        missing = "there is no USB serial port"
    elif name.startswith("id:"):
        found = [port.device for port in usb_ports() if port.serial_number == name[3:]]
        missing = f"no USB serial port has the serial number {name[3:]!r}"
    elif shortcut := re.fullmatch(r"([auc])(\d+)", name):
        return [SHORTCUTS[shortcut[1]] + shortcut[2]]
    else:
        return [name.removeprefix("port:")]
    if not found:
        raise PortAbsent(f"{missing}; {SEE_BOARDS}")
    return found


def open_port(name: str) -> serial.Serial:
    """Open the first free port of that name. Close it with `close_port`."""
    settings = PortName.parse(name)
    *preferred, last = devices_named(name)
    for device in preferred:
        with contextlib.suppress(PortBusy):
            return open_device(device, settings)
    return open_device(last, settings)


def patiently(attempt: Callable[[], Opened], wait_s: float, say: Say) -> Opened:
    """Repeat an attempt to open a port while it is absent or busy, and say so once."""
    give_up_at = time.monotonic() + wait_s
    absent_at, said = None, False
    while True:
        try:
            return attempt()
        except PortForbidden:
            if absent_at is None or time.monotonic() > absent_at + UDEV_S:
                raise
        except (PortAbsent, PortBusy) as error:
            if time.monotonic() >= give_up_at:
                raise
            if not said:
                say(f"Waiting up to {wait_s:g} s: {str(error).partition('; ')[0]}")
            absent_at, said = time.monotonic(), True
        time.sleep(LOOK_AGAIN_S)


def close_port(port: serial.Serial) -> None:
    with contextlib.suppress(*PORT_ERRORS):  # a pseudo-terminal or a dead port has no lines
        port.rts = False  # first, because RTS without DTR resets an ESP board
        port.dtr = False
    with contextlib.suppress(*PORT_ERRORS):
        port.close()


def open_device(device: str, settings: PortName) -> serial.Serial:
    try:
        port: serial.Serial = serial.serial_for_url(
            device, BAUD, timeout=READ_TICK_S, exclusive=True, do_not_open=True
        )
        if "://" not in device:  # pyserial's RFC 2217 client refuses one
            port.write_timeout = WRITE_TIMEOUT_S
        if _resets_at_open(device):
            port.dtr = port.rts = False  # RTS without DTR would reset an ESP board
            port.open()
            port.dtr, port.rts = settings.dtr, settings.rts
        else:
            port.dtr, port.rts = settings.dtr, settings.rts
            port.open()
    except PORT_ERRORS as error:
        raise explained(device, error) from error
    with contextlib.suppress(AttributeError, NotImplementedError, *PORT_ERRORS):
        port.set_low_latency_mode(True)  # or an FTDI adapter holds each reply for 16 ms
    return port


def explained(device: str, error: Exception) -> BadInput:
    number = system.serial_errno(error)
    if number in (errno.EBUSY, errno.EAGAIN):
        return PortBusy(
            f"{device} is busy; close the program that has it, such as Thonny, mpremote or another"
            " tsra run"
        )
    if number in (errno.EACCES, errno.EPERM):
        join = system.command_to_join(_group_of(device))
        return PortForbidden(f"you may not open {device}; run `{join}`, then log in again")
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return PortAbsent(f"there is no port {device!r}; {SEE_BOARDS}")
    if isinstance(error.__context__, ConnectionError | TimeoutError):
        return PortAbsent(f"nothing answers at {device}; start the serial server there")
    return BadInput(f"cannot use {device!r} as a serial port ({error}); see `tsra boards`")


def identity(device: str) -> str:
    """Return the one spelling that all the names of a device share."""
    return device if "://" in device else system.serial_device(device)


def _resets_at_open(device: str) -> bool:
    if not system.cp210x_raises_rts_first():
        return False
    return getattr(usb_port_at(device), "vid", None) == SILICON_LABS


def _group_of(device: str) -> str:
    with contextlib.suppress(OSError, KeyError, NotImplementedError):
        if (group := Path(device).group()) != "root":
            return group
    return "dialout"
