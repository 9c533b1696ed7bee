"""Whether a device's work fits between a beacon and its frame. The times are the model's."""

import math

from tsra_firmware.radio.timing import LATEST_SEND_US, TAIL_US
from tsra_host.boards.timing import worst_slot_us
from tsra_host.errors import BadInput
from tsra_host.radio.network import Network

OWN_US = 1500  # the radio firmware's work, and a reading as quick as the temperature's
EVENT_US = {"periodic": 2000, "log": 1500, "burst": 24000}  # to draw a timetable's next event
POISSON_PACKET_US = 750


def check_slot_length(network: Network, address: int) -> None:
    """A user's own scheme has not been timed, so only the rest is counted for it."""
    device, setup = network.scenario.devices[address], network.setups[address]
    work_us = OWN_US + (worst_slot_us(device.scheme, device.deadline, len(network.setups)) or 0)
    work_us += sum(EVENT_US[source["kind"]] for source in setup.timetable)
    if device.traffic == "poisson":
        work_us += round(POISSON_PACKET_US * (device.arrival + 4 * math.sqrt(device.arrival)))
    if work_us <= network.send_us:
        return
    needs = f"{device.name}, with {device.scheme} and its traffic,"
    if work_us > LATEST_SEND_US:
        raise BadInput(f"{needs} is too slow for a micro:bit at any slot_ms; give it less to do")
    raise BadInput(
        f"{needs} needs slots of {math.ceil((work_us + TAIL_US) / 1000)} ms on a micro:bit, and"
        f" slot_ms is {network.scenario.slot_ms:g}; raise it"
    )
