"""`tsra serve` as a process, between a pseudo-terminal and a real Mosquitto.

python -m benchmarks.service.live
"""

import contextlib
import os
import select
import shutil
import socket
import subprocess
import sys
import time
import tty
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from statistics import quantiles
from tempfile import TemporaryDirectory

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.measuring import TSRA, Verdicts, wait_until
from benchmarks.service.scripted import enrolled, turns_of
from tsra_host.cli.examples import MANUAL_EXAMPLES

READINGS = 400
FLEET_READINGS = 3000
SPEED = 100


@contextlib.contextmanager
def running(*command: object) -> Iterator[None]:
    quiet = subprocess.DEVNULL
    with subprocess.Popen(list(map(str, command)), stdout=quiet, stderr=quiet) as process:
        try:
            yield
        finally:
            process.terminate()


@contextlib.contextmanager
def served(path: Path) -> Iterator[tuple[int, list[float]]]:
    """Yield the gateway's end of the port, and the times at which readings reach a subscriber."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings = path.with_suffix(".conf")
    settings.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n")
    line, host_end = os.openpty()
    tty.setraw(host_end)
    arrivals: list[float] = []
    states: list[bytes] = []
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_connect = lambda *_: client.subscribe(f"tsra/{path.stem}/+", 1)
    client.on_message = lambda _, __, message: arrivals.append(time.perf_counter())
    client.message_callback_add("tsra/+/availability", lambda _, __, m: states.append(m.payload))
    serve = "serve", path, "--radio", os.ttyname(host_end), "--mqtt", f"mqtt://127.0.0.1:{port}"
    mosquitto = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    with running(mosquitto, "-c", settings), running(*TSRA, *serve, "--http", 0):
        client.connect_async("127.0.0.1", port)
        client.loop_start()
        wait_until(lambda: bool(states))
        yield line, arrivals
        client.disconnect()


def delays_ms(path: Path, readings: int, pause_s: float) -> list[float]:
    """From writing each frame's line until its reading is heard."""
    network, written = enrolled(path), []
    with served(path) as (line, arrivals):
        began = time.perf_counter()
        for number, (_, data) in enumerate(islice(turns_of(network, False), readings)):
            time.sleep(max(0, began + number * pause_s - time.perf_counter()))
            written.append(began + number * pause_s)  # so a service that lags is seen to
            os.write(line, data)
            if select.select([line], [], [], 0)[0]:
                os.read(line, 4096)
        wait_until(lambda: len(arrivals) >= readings)
    return [1000 * (heard - sent) for sent, heard in zip(written, arrivals, strict=True)]


def main() -> None:
    verdicts, text = Verdicts(), (MANUAL_EXAMPLES / "greenhouse.toml").read_text("utf-8")
    with TemporaryDirectory() as scratch:
        small, large = Path(scratch, "greenhouse.toml"), Path(scratch, "thousand.toml")
        small.write_text(text, "utf-8")
        large.write_text(
            text.replace("count = 10", "count = 998").replace("1 min", "10 min"), "utf-8"
        )
        slot_ms = enrolled(small).slot_us / 1000
        cuts = quantiles(delays_ms(small, READINGS, 0.03), n=100)
        print(f"From the line to a subscriber: median {cuts[49]:.1f} ms, p99 {cuts[98]:.1f} ms")
        verdicts.at_most("p99, in slots", cuts[98] / slot_ms, 0.1)
        late_ms = max(delays_ms(large, FLEET_READINGS, slot_ms / 1000 / SPEED)[-100:])
        label = (
            f"slots behind, with 1,000 devices and a frame in every slot at {SPEED} times real time"
        )
        verdicts.at_most(label, late_ms / slot_ms, 1)
    sys.exit(verdicts.missed)


if __name__ == "__main__":
    main()
