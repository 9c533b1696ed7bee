"""An agent process: one or more devices on one link. A small one imports only pyzmq and msgpack."""

import sys
from collections.abc import Callable, Collection, Sequence

from tsra_emulator.devices.counters import Counting
from tsra_emulator.network.client import Link, LinkError, LinkRefused
from tsra_emulator.plan import DeviceSetup
from tsra_emulator.system import name_process
from tsra_host.errors import BadInput, TsraError
from tsra_host.running.child import keys_from_launcher, run_as_child
from tsra_host.running.stations import station_for
from tsra_host.schemes.table import check_allowed, describe_crash
from tsra_host.schemes.users import sendable

WORKER = ["-m", "tsra_host.running.worker"]
COMPILE = "--compile"  # after its other arguments: the run has the memory for Numba in it


def run_agent(
    link: Link,
    claims: Sequence[str | int],
    allowed_schemes: Collection[str],
    on_wait: Callable[[], None] = lambda: None,
    on_join: Callable[[list[DeviceSetup]], None] = lambda setups: None,
    may_compile: bool = True,
) -> str | None:
    """Serve devices until their run ends. Return the reason if it ended early."""
    try:
        welcome = link.hello(claims, on_wait)
        try:
            for setup in welcome.devices:
                check_allowed(setup.scheme, allowed_schemes)
            station = station_for(welcome, Counting(welcome.count_slots, link.counts), may_compile)
            link.share_memory()
            link.ready()
            on_join(welcome.devices)
            beacon = link.next_beacon()
            station.start_at(beacon.slot)
            end = link.answer_until_end(beacon, station.step)
            station.finish(end.slot, end.feedback)
            link.reports({at: sendable(report) for at, report in station.reports().items()})
            return end.reason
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


def worker_arguments(endpoint: str, first_address: int, count: int, scheme: str) -> list[str]:
    return [*WORKER, endpoint, str(first_address), str(count), scheme]


def serve_launcher(endpoint: str, first_address: str, count: str, scheme: str, *flags: str) -> None:
    name_process(f"tsra-dev-{first_address}")
    addresses = range(int(first_address), int(first_address) + int(count))
    with Link(endpoint, keys_from_launcher(), heartbeat=False) as link:
        link.block_for_ever()  # this process ends with the launcher
        run_agent(link, addresses, [scheme], may_compile=COMPILE in flags)


if __name__ == "__main__":
    run_as_child(lambda: serve_launcher(*sys.argv[1:]))
