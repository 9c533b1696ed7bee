"""An agent process: one or more devices on one link. It imports only pyzmq and msgpack."""

import sys
from collections.abc import Callable, Collection, Sequence

from tsra_emulator.counting import Counting
from tsra_emulator.network.link import Link, LinkError, LinkRefused
from tsra_emulator.plan import DeviceSetup
from tsra_emulator.station import Device, Station
from tsra_host.errors import BadInput, TsraError
from tsra_host.running.child import keys_from_launcher, run_as_child
from tsra_host.schemes.table import (
    check_allowed,
    describe_crash,
    is_integer,
    is_users_own,
    load_scheme,
)
from tsra_host.schemes.users import sendable


def run_agent(
    link: Link,
    claims: Sequence[str | int],
    allowed_schemes: Collection[str],
    on_wait: Callable[[], None] = lambda: None,
    on_join: Callable[[list[DeviceSetup]], None] = lambda setups: None,
) -> str | None:
    """Serve devices until their run ends. Return the reason if it ended early."""
    try:
        welcome = link.hello(claims, on_wait)
        try:
            devices = [_create(setup, allowed_schemes) for setup in welcome.devices]
            station = Station(devices, Counting(welcome.count_slots, link.counts))
            link.ready()
            on_join(welcome.devices)
            return _serve(link, station)
        except (LinkError, TsraError):
            raise
        except Exception as error:  # a user's scheme can raise anything
            reason = f"its scheme failed: {describe_crash(error)}"
            link.quit(reason)
            return reason
    except LinkRefused as error:
        raise BadInput(str(error)) from error
    except LinkError as error:
        raise TsraError(str(error)) from error


def _create(setup: DeviceSetup, allowed_schemes: Collection[str]) -> Device:
    check_allowed(setup.scheme, allowed_schemes)
    device = Device(setup, load_scheme(setup.scheme))
    # A user's scheme keeps its arrays, which raise an error at an overflow.
    if is_integer(device.scheme) and not is_users_own(setup.scheme):
        device.use_lists()
    return device


def _serve(link: Link, station: Station) -> str | None:
    beacon = link.next_beacon()
    station.start_at(beacon.slot)
    beacon = link.answer_until_end(beacon, station.step)
    station.finish(beacon.slot, beacon.feedback)
    link.reports({address: sendable(report) for address, report in station.reports().items()})
    return beacon.reason


def worker_arguments(endpoint: str, first_address: int, count: int, scheme: str) -> list[str]:
    return ["-m", "tsra_host.running.worker", endpoint, str(first_address), str(count), scheme]


def _main() -> None:
    endpoint, first_address, count, scheme = sys.argv[1:]
    addresses = range(int(first_address), int(first_address) + int(count))
    with Link(endpoint, keys_from_launcher(), heartbeat=False) as link:
        link.block_for_ever()  # this process ends with the launcher
        run_agent(link, addresses, [scheme])


if __name__ == "__main__":
    run_as_child(_main)
