"""Finding, opening and waiting for ports, here and as Windows and macOS would have it."""

import os
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from boards.rig import UsbSocket, played
from support import tsra
from tsra_emulator import system
from tsra_host.boards.cable.line import Line
from tsra_host.boards.emulators import processes as emulated
from tsra_host.boards.serial import ports
from tsra_host.boards.serial.finding import connect
from tsra_host.boards.serial.ports import PortName
from tsra_host.errors import BadInput

NOBODY = 65534


def test_a_busy_port_names_the_usual_holders(blank_node):
    with serial.Serial(blank_node, exclusive=True):
        assert "Thonny" in tsra("flash", f"{blank_node},wait=0", status=2).stderr
        assert "is busy" in tsra("boards", f"{blank_node},wait=0").stdout


def test_a_file_is_not_a_port():
    Path("notes.txt").write_text("mine")
    assert "as a serial port" in tsra("flash", "notes.txt", status=2).stderr
    assert Path("notes.txt").read_text() == "mine"


def test_a_forbidden_port_names_the_fix():
    near, far = os.openpty()
    os.fchmod(far, 0)
    name, user = os.ttyname(far), os.geteuid()
    Path(name).group()  # imports what an unprivileged user may be unable to read
    os.seteuid(user or NOBODY)  # root may open anything
    try:
        with pytest.raises(BadInput, match=r"you may not open .* `sudo usermod -aG"):
            ports.open_port(name)
    finally:
        os.seteuid(user)
        os.close(near)
        os.close(far)


class UsbPort(SimpleNamespace):
    def __lt__(self, other):
        return self.serial_number < other.serial_number


def test_ports_go_by_mpremotes_names(monkeypatch):
    for name, device in {"a0": "/dev/ttyACM0", "u12": "/dev/ttyUSB12", "c3": "COM3"}.items():
        assert ports.devices_named(name) == [device]
        assert ports.short_name(device) == name
    monkeypatch.setattr(ports, "comports", list)
    with pytest.raises(BadInput, match="no USB serial port"):
        ports.devices_named("auto")

    terminals = [os.openpty() for _ in range(2)]
    first, second = (os.ttyname(far) for _, far in terminals)
    plugged = [
        UsbPort(device="built-in", vid=None, serial_number=""),
        UsbPort(device=first, vid=1, serial_number="A1"),
        UsbPort(device=second, vid=1, serial_number="B2"),
    ]
    monkeypatch.setattr(ports, "comports", lambda: plugged)
    assert ports.devices_named(ports.lasting_name(second)) == ports.devices_named("id:B2")
    assert ports.lasting_name(second) == "id:B2"
    with Line("auto") as one, Line("auto") as other:
        assert (one.device, other.device) == (first, second)
    for end in (end for pair in terminals for end in pair):
        os.close(end)


def list_as_usb(monkeypatch, devices):
    """The ports share one serial number, as a debug probe's do. They sort in the order given."""

    class Listed(SimpleNamespace):
        def __lt__(self, other):
            return devices.index(self.device) < devices.index(other.device)

    def comports():
        present = [device for device in devices if Path(device).exists()]
        return [Listed(device=device, vid=1, serial_number="A1") for device in present]

    monkeypatch.setattr(ports, "comports", comports)


@pytest.mark.parametrize("name", ["auto", "id:A1"])
def test_a_name_for_several_ports_takes_the_first_that_answers(blank_node, monkeypatch, name):
    with played(lambda data: b"") as dead, played(lambda data: b"ERROR\r\n") as modem:
        list_as_usb(monkeypatch, [dead, modem, blank_node])
        with connect(f"{name},wait=60") as connection, Line(dead), Line(modem):  # both are let go
            assert connection.device == blank_node


def test_auto_finds_a_board_that_comes_after_a_dead_port(blank_node, monkeypatch):
    with played(lambda data: b"") as dead, UsbSocket(blank_node, plugged=False) as usb:
        list_as_usb(monkeypatch, [dead, str(usb.path)])
        with connect("auto,wait=60", say=lambda text: usb.plug()) as connection:
            assert connection.device == str(usb.path)


def test_auto_names_every_port_that_it_tried(monkeypatch):
    with played(lambda data: b"") as dead, played(lambda data: b"alive\r\n") as talker:
        list_as_usb(monkeypatch, [dead, talker])
        with pytest.raises(BadInput, match=f"on {dead}, {talker}; `tsra boards`.* prints 'alive'"):
            connect("auto,wait=0")


def test_a_command_waits_for_a_busy_port_and_says_so():
    said = []
    with played(bytes) as port, serial.Serial(port, exclusive=True) as holder:
        connect(port, lambda text: (said.append(text), holder.close())).close()
    assert said == [f"Waiting up to 10 s: {port} is busy"]


def test_a_command_gives_up_on_a_port_after_the_stated_time():
    said, started = [], time.monotonic()
    with pytest.raises(BadInput, match="there is no port 'missing'"):
        connect("missing,wait=0.5", said.append)
    assert time.monotonic() - started >= 0.5
    assert said == ["Waiting up to 0.5 s: there is no port 'missing'"]


def test_settings_follow_a_name():
    port = PortName.parse("rfc2217://pi:4000?timeout=5,RTS=off, dtr=0,wait=2.5")
    assert port == ("rfc2217://pi:4000?timeout=5", False, False, 2.5)
    assert PortName.parse(str(port)) == port
    assert PortName.parse("/dev/by-id/Acme,_Inc.") == ("/dev/by-id/Acme,_Inc.", True, True, 10)


@pytest.mark.parametrize("setting", ["rts=maybe", "wait=-1", "wait=nan", "baud=9600"])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(BadInput, match=f"cannot use '{setting}'"):
        connect(f"a0,{setting}")


def play_system(monkeypatch, platform):
    monkeypatch.setattr(system, "sys", SimpleNamespace(platform=platform, maxsize=sys.maxsize))


@pytest.mark.parametrize(
    ("cause", "kind"),
    [
        ("PermissionError(13, 'Access is denied.', None, 5)", ports.PortBusy),
        ("FileNotFoundError(2, 'The system cannot find the file.', None, 2)", ports.PortAbsent),
    ],
)
def test_windows_tells_why_a_port_does_not_open_only_in_words(monkeypatch, cause, kind):
    play_system(monkeypatch, "win32")
    error = serial.SerialException(f"could not open port 'COM3': {cause}")
    assert type(ports.explained("COM3", error)) is kind


def test_windows_needs_no_posix_call_to_name_a_port(monkeypatch):
    play_system(monkeypatch, "win32")
    monkeypatch.setattr(system, "os", SimpleNamespace())
    monkeypatch.setitem(sys.modules, "termios", None)
    plugged = [UsbPort(device="COM12", vid=1, serial_number="A1")]
    monkeypatch.setattr(ports, "comports", lambda: plugged)
    assert {ports.lasting_name(name) for name in ("com12", r"\\.\COM12")} == {"id:A1"}
    assert OSError in system.serial_errors()
    with pytest.raises(BadInput, match="WSL"):
        emulated.emulated_node_board(Path(), Path("storage"))


def test_a_cp210x_on_windows_never_has_rts_without_dtr(monkeypatch):
    events = []

    class Recorder:
        def __setattr__(self, name, value):
            events.extend([(name, value)] * (name in ("dtr", "rts")))

        def open(self):
            events.append("open")

        def close(self):
            events.append("close")

    play_system(monkeypatch, "win32")
    plugged = [UsbPort(device="COM3", vid=ports.SILICON_LABS, serial_number="0001")]
    monkeypatch.setattr(ports, "comports", lambda: plugged)
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: Recorder())
    ports.close_port(ports.open_port("c3"))
    assert events == [
        *(("dtr", False), ("rts", False), "open", ("dtr", True), ("rts", True)),
        *(("rts", False), ("dtr", False), "close"),
    ]


def test_macos_has_two_files_for_a_port_and_no_usermod(monkeypatch):
    play_system(monkeypatch, "darwin")
    plugged = [UsbPort(device="/dev/cu.usbmodem1", vid=1, serial_number="A1")]
    monkeypatch.setattr(ports, "comports", lambda: plugged)
    assert ports.lasting_name("/dev/tty.usbmodem1") == "id:A1"
    assert "dseditgroup" in str(ports.explained("/dev/cu.usbmodem1", PermissionError(13, "no")))
