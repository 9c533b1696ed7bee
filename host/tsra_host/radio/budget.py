"""Whether a device's work fits in its network's slot."""

from tsra_host.radio.network import Network


def check_slot_length(network: Network, address: int) -> None:
    pass
