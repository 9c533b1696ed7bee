"""Tries a board's radio with the very driver that a flash would install."""

from tsra_host.boards.serial.filesystem import Remote
from tsra_host.errors import TsraError
from tsra_host.link.flashing import check_platform
from tsra_host.link.keys import Keys
from tsra_host.link.network import LinkNetwork
from tsra_host.link.programs import linked
from tsra_host.scenario import Scenario


def check_wiring(scenario: Scenario, remote: Remote) -> str:
    """Nothing is sent, and no file is written."""
    network, target = LinkNetwork(scenario, Keys.drawn()), remote.target()
    check_platform(target.platform, target.machine, network.profile)

    def start_radio() -> str:
        remote.run("_r={}")
        for paragraph in linked(network, "driver", "start", {}, []).split("\n\n"):
            remote.run(f"exec({paragraph!r},_r)")
        return str(remote.ask("_r['serve']()"))

    if trouble := remote.resuming(start_radio):
        raise TsraError(f"the radio: {trouble}")
    pins = ", ".join(f"{name} {pin}" for name, pin in network.radio.pins.items())
    return f"the SX1262 answers, and its oscillator starts; {pins}" if pins else "it is built in"
