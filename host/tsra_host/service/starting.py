"""Puts the service together."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from tsra_host.errors import BadInput
from tsra_host.link.keys import Keys
from tsra_host.link.models import modelled
from tsra_host.link.network import LinkNetwork
from tsra_host.running.signals import StopRequest
from tsra_host.service.broker_address import BrokerAddress
from tsra_host.service.clock import DAY_MS, Clock
from tsra_host.service.files import Files
from tsra_host.service.folder import claimed, default_folder
from tsra_host.service.gateways import Gateway, ModelledGateway, PortGateway
from tsra_host.service.mqtt import Broker
from tsra_host.service.notices import Notices
from tsra_host.service.serving import Service
from tsra_host.service.state import NetworkState
from tsra_host.service.store import Store
from tsra_host.service.web import LivePage, listening_socket


@dataclass
class Settings:
    scenario: Path
    port: str | None  # None for the model
    folder: Path | None = None
    broker: BrokerAddress | None = None
    http: str | None = None
    speed: float = 1
    keep_days: float = 400


def serve(settings: Settings, say: Callable[[str], None], show: Callable[[str], None]) -> None:
    """Return once it is asked to stop. `show` is given the page's address."""
    with StopRequest() as should_stop, started(settings, say) as (service, address):
        show(address)
        while not should_stop():
            service.step()


@contextlib.contextmanager
def started(settings: Settings, say: Callable[[str], None]) -> Iterator[tuple[Service, str]]:
    path, is_modelled, notices = settings.scenario, settings.port is None, Notices(say)
    with contextlib.ExitStack() as stack:
        files = Files(path, notices)
        LinkNetwork(files.scenario, Keys.drawn())  # refuses what no board can run
        if settings.port:
            PortGateway(settings.port, path, {}).network_of(files.scenario)
        folder = settings.folder or default_folder(path, is_modelled)
        stack.enter_context(claimed(folder, path))
        listener = stack.enter_context(listening_socket(settings.http))
        store = stack.enter_context(Store(folder, may_create=True))
        state = store.network() or NetworkState(path.stem, is_modelled)
        if state.is_modelled != is_modelled:
            kind = "modelled" if state.is_modelled else "real"
            raise BadInput(f"{folder} holds {kind} readings; give --out another folder")
        state.name = path.stem
        gateway: Gateway
        if settings.port:
            port = gateway = PortGateway(settings.port, path, state.ports)
            stack.callback(port.close)
            clock = Clock()
        else:
            model = stack.enter_context(modelled(files.scenario, say))
            clock = gateway = ModelledGateway(
                model, settings.speed, max(state.time_ms, store.last_time_ms())
            )
        broker = Broker(settings.broker, store, state, notices) if settings.broker else None
        keep_ms = round(settings.keep_days * DAY_MS)
        service = Service(store, state, files, gateway, clock, notices, keep_ms, broker)
        stack.callback(service.save)
        if broker:
            stack.enter_context(broker)
        service.step()
        say(f"Storing in {folder}")
        yield service, LivePage(folder, clock, notices).start(listener.dup())
