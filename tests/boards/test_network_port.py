"""A board behind pyserial's RFC 2217 server."""

import select
import socket
import socketserver
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial
from serial.rfc2217 import PortManager

from boards.rig import on_board
from support import LEGACY, SENSOR, tsra, tsra_json, write_scenario
from tsra_host import simulate
from tsra_host.boards.install.installer import Installer
from tsra_host.boards.serial.finding import connect
from tsra_host.errors import BadInput


class Terminal(serial.Serial):
    """A pseudo-terminal has no modem lines."""

    cts = dsr = ri = cd = dtr = rts = False


class Relay(socketserver.BaseRequestHandler):
    def handle(self):
        client = self.request
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        with Terminal(self.server.board, timeout=0) as board:
            telnet = PortManager(board, SimpleNamespace(write=client.sendall))
            while True:
                if board in select.select([board, client], [], [])[0]:
                    client.sendall(b"".join(telnet.escape(board.read(4096))))
                elif data := client.recv(4096):
                    data = b"".join(telnet.filter(data))
                    board.write(b"" if self.server.rts_resets and board.rts else data)
                else:
                    return


@pytest.fixture
def url(blank_node, request):
    with socketserver.TCPServer(("127.0.0.1", 0), Relay) as server:
        server.board, server.rts_resets = blank_node, getattr(request, "param", False)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"rfc2217://127.0.0.1:{server.server_address[1]}"
        server.shutdown()


def test_a_board_on_the_network_is_flashed_and_run(url):
    tsra("flash", url, "--scheme", "tsra")
    path = write_scenario(Path("s.toml"), LEGACY, on_board(SENSOR, url), slots=200, timeout_s=60)
    assert tsra_json("run", path, "--quiet")["digest"] == simulate(path).summary["digest"]


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")
@pytest.mark.parametrize("url", [True], indirect=True, ids=["RTS holds it in reset"])
def test_the_advice_to_turn_the_lines_off_works(url):
    with pytest.raises(BadInput, match=f"use {url},dtr=off,rts=off"):
        Installer(f"{url},wait=1")
    with Installer(f"{url},dtr=off,rts=off") as installer:
        assert installer.target.platform == "webassembly"


def test_a_serial_server_that_is_not_up_is_waited_for():
    said = []
    with socket.socket() as reserved, pytest.raises(BadInput, match="start the serial server"):
        reserved.bind(("127.0.0.1", 0))
        connect(f"rfc2217://127.0.0.1:{reserved.getsockname()[1]},wait=1", said.append)
    assert said[0].startswith("Waiting up to 1 s: nothing answers at rfc2217://")
