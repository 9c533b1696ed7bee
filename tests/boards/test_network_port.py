"""A board behind pyserial's RFC 2217 server."""

import select
import socketserver
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial
from serial.rfc2217 import PortManager

from boards.rig import on_board
from support import LEGACY, SENSOR, tsra, tsra_json, write_scenario


class Terminal(serial.Serial):
    """A pseudo-terminal has no modem lines."""

    cts = dsr = ri = cd = dtr = rts = False


class Relay(socketserver.BaseRequestHandler):
    def handle(self):
        client = self.request
        with Terminal(self.server.board, timeout=0) as board:
            telnet = PortManager(board, SimpleNamespace(write=client.sendall))
            while True:
                if board in select.select([board, client], [], [])[0]:
                    client.sendall(b"".join(telnet.escape(board.read(4096))))
                elif data := client.recv(4096):
                    board.write(b"".join(telnet.filter(data)))
                else:
                    return


@pytest.fixture
def url(blank_node):
    with socketserver.TCPServer(("127.0.0.1", 0), Relay) as server:
        server.board = blank_node
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"rfc2217://127.0.0.1:{server.server_address[1]}"
        server.shutdown()


def test_a_board_on_the_network_is_flashed_and_run(url):
    tsra("flash", url, "--scheme", "tsra")
    path = write_scenario(Path("s.toml"), LEGACY, on_board(SENSOR, url), slots=200, timeout_s=60)
    assert tsra_json("run", path, "--quiet")["digest"] == tsra_json("simulate", path)["digest"]
