"""Serial ports, by the names that mpremote gives them."""

import contextlib
import errno
import re
import sys
from pathlib import Path

import serial
from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from tsra_host.errors import BadInput

BAUD = 115_200
READ_TICK_S = 0.002
WRITE_TIMEOUT_S = 2.0
SHORTCUTS = {"a": "/dev/ttyACM", "u": "/dev/ttyUSB", "c": "COM"}
SILICON_LABS = 0x10C4
SEE_BOARDS = "plug the board in with a data cable, and see `tsra boards`"


class PortBusy(BadInput):
    """Another program has the port."""


def usb_ports() -> list[ListPortInfo]:
    return sorted(port for port in comports() if port.vid is not None)


def short_name(device: str) -> str | None:
    for letter, prefix in SHORTCUTS.items():
        if number := re.fullmatch(rf"{prefix}(\d+)", device):
            return letter + number[1]
    return None


def lasting_name(device: str) -> str:
    """Return a name that finds the board again, should it come back under another."""
    ports = usb_ports()
    numbers = [port.serial_number for port in ports]
    for port in ports:
        # Cheap adapters all carry the same serial number.
        if port.device == device and port.serial_number and numbers.count(port.serial_number) == 1:
            return f"id:{port.serial_number}"
    return device


def devices_named(name: str) -> list[str]:
    """Return the devices or the URL that a name may mean, in the order to try them."""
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
        raise BadInput(f"{missing}; {SEE_BOARDS}")
    return found


def open_port(name: str) -> serial.Serial:
    """Open the first free port of that name. Close it with `close_port`."""
    *preferred, last = devices_named(name)
    for device in preferred:
        with contextlib.suppress(PortBusy):
            return _open_device(device)
    return _open_device(last)


def close_port(port: serial.Serial) -> None:
    with contextlib.suppress(OSError, ValueError):  # a pseudo-terminal or a dead port has no lines
        port.rts = False  # first, because RTS without DTR resets an ESP board
        port.dtr = False
    with contextlib.suppress(OSError):
        port.close()


def _open_device(device: str) -> serial.Serial:
    try:
        port: serial.Serial = serial.serial_for_url(
            device, BAUD, timeout=READ_TICK_S, exclusive=True, do_not_open=True
        )
        if "://" not in device:  # pyserial's RFC 2217 client refuses one
            port.write_timeout = WRITE_TIMEOUT_S
        if sys.platform == "win32" and any(
            each.device == device and each.vid == SILICON_LABS for each in comports()
        ):
            port.dtr = port.rts = False  # this driver would raise RTS first, and reset an ESP
            port.open()
            port.dtr = port.rts = True
        else:
            port.open()
    except (OSError, ValueError) as error:
        raise explained(device, error) from error
    with contextlib.suppress(AttributeError, NotImplementedError, OSError, ValueError):
        port.set_low_latency_mode(True)  # or an FTDI adapter holds each reply for 16 ms
    return port


def explained(device: str, error: Exception) -> BadInput:
    number = getattr(error, "errno", None)
    # Windows gives no errno, and says "access is denied" of a port that is in use.
    if number in (errno.EBUSY, errno.EAGAIN) or (not number and "PermissionError" in str(error)):
        return PortBusy(
            f"{device} is busy; close the program that has it, such as Thonny, mpremote or another"
            " tsra run"
        )
    if number in (errno.EACCES, errno.EPERM):
        return BadInput(
            f"you may not open {device}; run `sudo usermod -aG {_group_of(device)} $USER`, then"
            " log in again"
        )
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        return BadInput(f"there is no port {device!r}; {SEE_BOARDS}")
    return BadInput(f"cannot use {device!r} as a serial port ({error}); see `tsra boards`")


def _group_of(device: str) -> str:
    with contextlib.suppress(OSError, KeyError, NotImplementedError):
        if (group := Path(device).group()) != "root":
            return group
    return "dialout"
