"""Publishes what is in the store, and takes commands. Paho's thread only passes events on."""

import contextlib
import json
import socket
import sys
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue
from typing import Any, Self
from urllib.parse import unquote

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from tsra_host.errors import BadInput
from tsra_host.link.commands import Command
from tsra_host.link.values import document_of
from tsra_host.service.broker_address import BrokerAddress
from tsra_host.service.clock import DAY_MS, iso_time
from tsra_host.service.desk import commands_for
from tsra_host.service.discovery import RESTART_TOPIC, discovery_of
from tsra_host.service.fleet import Fleet
from tsra_host.service.notices import Notices
from tsra_host.service.state import DeviceState, NetworkState
from tsra_host.service.store import Store
from tsra_host.service.summary import on_time, recent_error
from tsra_host.service.topics import AVAILABILITY, topic_of

MOST_UNACKNOWLEDGED = 100  # the rest wait in the store
KEEP_ALIVE_S = 30
GOODBYE_S = 2
LONGEST_RETRY_S = 5
LONGEST_COMMAND_BYTES = 10_000
WAITING = "Readings wait in the store."
RETAINED = "it was retained, and may be old; publish commands without the retain flag"


class Broker:
    """Use it in a `with` block."""

    def __init__(
        self, address: BrokerAddress, store: Store, state: NetworkState, notices: Notices
    ) -> None:
        self._store, self._state, self._notices = store, state, notices
        self._place = f"{address.host}:{address.port}"
        if state.published is None:
            state.published = store.last_id("readings")
        self._sent = state.published
        self._is_connected = self._must_announce = False
        self._said: dict[str, str] = {}  # by topic, each availability
        self._wanted: set[str] = set()  # the topics that should have a retained message
        self._devices: dict[int, DeviceState] = {}  # those in the file, by id
        self._when_acknowledged: dict[int, Callable[[], object]] = {}
        self._events: SimpleQueue[Callable[[], object]] = SimpleQueue()
        self._messages: list[MQTTMessage] = []
        self._own_topic = topic_of(state.name, None, AVAILABILITY)
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_connect = lambda _, __, flags, reason, ___: self._post(self._connected, reason)
        client.on_connect_fail = lambda *_: self._post(self._lost, sys.exception())
        client.on_disconnect = lambda *_: self._post(self._lost, None)
        client.on_publish = lambda _, __, number, *___: self._post(self._acknowledged, number)
        client.on_message = lambda _, __, message: self._post(self._messages.append, message)
        client.on_socket_open = lambda _, __, line: _send_at_once(line)
        client.will_set(self._own_topic, "offline", qos=1, retain=True)
        client.reconnect_delay_set(1, LONGEST_RETRY_S)
        client.username_pw_set(address.user, address.password)
        if address.tls:
            client.tls_set_context(address.tls)
        client.connect_async(address.host, address.port, KEEP_ALIVE_S)

    def __enter__(self) -> Self:
        self._client.loop_start()
        return self

    def __exit__(self, *_: object) -> None:
        """Should this not get through, the broker publishes the will."""
        with contextlib.suppress(RuntimeError):  # there is no connection
            self._client.publish(self._own_topic, "offline", 1, True).wait_for_publish(GOODBYE_S)
        self._take_events()

    def announce(self) -> None:
        self._must_announce = True

    def step(self, fleet: Fleet, has_gateway: bool) -> list[Command]:
        """Return the commands that have come."""
        self._take_events()
        if self._is_connected and self._must_announce:
            self._announce(fleet)
        commands = [command for message in self._messages for command in self._take(message, fleet)]
        self._messages.clear()
        if self._is_connected:
            self._publish_readings()
            while fleet.changed and len(self._when_acknowledged) < MOST_UNACKNOWLEDGED:
                self._publish_health(fleet.devices[fleet.changed.pop()], fleet.now_ms())
            self._say_availability(self._own_topic, has_gateway)
        for each in fleet.desk.settled:
            fate = {
                "name": each.name,
                "value": each.value,
                "state": each.state,
                "reason": each.reason,
            }
            self._publish(
                topic_of(self._state.name, each.device, "result"), json.dumps(fate), False
            )
        return commands

    def _post(self, action: Callable[[Any], object], argument: object) -> None:
        self._events.put(partial(action, argument))

    def _take_events(self) -> None:
        while not self._events.empty():
            self._events.get()()

    def _connected(self, reason: Any) -> None:
        if reason.is_failure:
            self._notices.set("The broker", f"{self._place} refuses: {reason}. {WAITING}")
            return
        self._notices.set("The broker", None)
        self._notices.say(f"Publishing to {self._place}")
        self._is_connected = self._must_announce = True
        self._client.subscribe([(f"{topic_of(self._state.name)}/+/set", 1), (RESTART_TOPIC, 1)])

    def _lost(self, error: BaseException | None) -> None:
        if error or self._is_connected or not self._notices.has("The broker"):
            why = getattr(error, "strerror", None) or error or "it closed the connection"
            self._notices.set("The broker", f"cannot reach {self._place}: {why}. {WAITING}")
        self._is_connected = False

    def _acknowledged(self, number: int) -> None:
        self._when_acknowledged.pop(number, lambda: None)()

    def _publish(
        self,
        topic: str,
        payload: str,
        retain: bool = True,
        then: Callable[[], object] = lambda: None,
    ) -> None:
        """Paho sends it again after a reconnection, in order, until it is acknowledged."""
        self._when_acknowledged[self._client.publish(topic, payload, 1, retain).mid] = then

    def _announce(self, fleet: Fleet) -> None:
        state, self._must_announce = self._state, False
        self._devices = {d.id: d for d in fleet.devices.values() if d.about.position is not None}
        topics = []
        for device in self._devices.values():
            for topic, payload in discovery_of(state, device).items():
                self._publish(topic, payload)
                topics.append(topic)
            topics += [
                topic_of(state.name, device.name, leaf) for leaf in (None, "status", AVAILABILITY)
            ]
        for topic in state.announced.difference(topics):
            self._publish(topic, "", then=partial(self._forget, topic))
        state.announced.update(topics)
        self._wanted = set(topics)
        self._said.clear()
        fleet.changed.update(device.name for device in self._devices.values())

    def _forget(self, topic: str) -> None:
        if topic not in self._wanted:
            self._state.announced.discard(topic)

    def _publish_readings(self) -> None:
        room = max(0, MOST_UNACKNOWLEDGED - len(self._when_acknowledged))
        for reading in list(self._store.readings("id > ? ORDER BY id LIMIT ?", self._sent, room)):
            self._sent = reading.id
            if device := self._devices.get(reading.device):
                payload = json.dumps(
                    document_of(reading.values) | {"time": iso_time(reading.time_ms)}
                )
                then = partial(setattr, self._state, "published", reading.id)
                self._publish(topic_of(self._state.name, device.name), payload, then=then)

    def _publish_health(self, device: DeviceState, now_ms: int) -> None:
        if device.id not in self._devices:
            return
        health, counts = device.health, self._store.counts(device.id, now_ms - DAY_MS, now_ms + 1)
        share = on_time(counts)
        status = {
            "last_heard": health.heard_ms and iso_time(health.heard_ms),
            "rssi_dbm": health.rssi_dbm,
            "battery_volts": health.account.battery_volts,
            "on_time_percent": share and int(share * 1000) / 10,
            "restarts": counts["restarts"],
            "error": recent_error(health, now_ms),
        }
        self._say_availability(
            topic_of(self._state.name, device.name, AVAILABILITY), device.is_online
        )
        self._publish(topic_of(self._state.name, device.name, "status"), json.dumps(status))

    def _say_availability(self, topic: str, is_online: bool) -> None:
        payload = "online" if is_online else "offline"
        if self._said.get(topic) != payload:
            self._said[topic] = payload
            self._publish(topic, payload)

    def _take(self, message: MQTTMessage, fleet: Fleet) -> list[Command]:
        if message.topic == RESTART_TOPIC:
            self._must_announce |= message.payload == b"online" and not message.retain
            return []
        if not message.payload:  # someone has cleared a retained one
            return []
        try:
            if message.retain:
                raise BadInput(RETAINED)
            name = unquote(message.topic.split("/")[2])
            return commands_for(fleet.devices, name, _wishes_in(message.payload), None)
        except BadInput as error:
            self._notices.say(f"warning: refused a command on {message.topic[:200]}: {error}")
            refusal = json.dumps({"state": "refused", "reason": str(error)})
            if len(message.topic) < LONGEST_COMMAND_BYTES:
                self._publish(message.topic.removesuffix("set") + "result", refusal, False)
            return []


def _wishes_in(payload: bytes | bytearray) -> dict[str, object]:
    try:
        pairs = json.loads(payload[:LONGEST_COMMAND_BYTES], object_pairs_hook=tuple)
    except (ValueError, RecursionError):
        pairs = None
    if not pairs or not isinstance(pairs, tuple) or len(dict(pairs)) < len(pairs):
        raise BadInput('write JSON that names each command once, such as {"open": true}')
    return dict(pairs)


def _send_at_once(line: Any) -> None:
    line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
