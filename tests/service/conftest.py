import re
from contextlib import ExitStack, closing

import pytest

from lora_rig import write_network
from served import Mosquitto
from support import wait_until


@pytest.fixture
def mosquitto():
    with ExitStack() as stack:
        yield lambda *settings: stack.enter_context(closing(Mosquitto(*settings)))


@pytest.fixture
def serve(start):
    def serve(*flags, radio="gateway", **options):
        service = start("serve", "net.toml", "--radio", radio, "--http", "0", *flags, **options)
        found = wait_until(
            lambda: re.search(r"http://\S+", service.stdout) or service.process.poll()
        )
        assert isinstance(found, re.Match), service.stderr
        service.page = found[0]
        return service

    return serve


@pytest.fixture
def network(bench):
    """Flash modelled boards, with the gateway on a port called `gateway`."""

    def network(*devices):
        path = write_network(*devices)
        boards = {
            name: bench.flashed(path, name) for name in ("gateway", *(d["name"] for d in devices))
        }
        bench.plug(boards["gateway"], "gateway")
        return boards

    return network
