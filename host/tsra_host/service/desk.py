"""Takes in commands from the store and from MQTT, and keeps the store up with their fates."""

from collections import defaultdict
from collections.abc import Mapping

from tsra_host.errors import BadInput
from tsra_host.link.commands import Command, CommandQueue, encoded
from tsra_host.link.lines import Frame, Status
from tsra_host.link.network import LinkNetwork
from tsra_host.scenario.sections.table import shown, suggestion
from tsra_host.service.clock import Clock
from tsra_host.service.state import DeviceState
from tsra_host.service.store import Store

SHORTEST_LIFE_MS = 600_000
LIFE_PERIODS = 3
MOST_WAITING = 32
CLOCK_LOST = "the service was away, and cannot tell for how long"


def commands_for(
    devices: Mapping[str, DeviceState], name: str, wishes: Mapping[str, object], life_ms: int | None
) -> list[Command]:
    """All are refused if one is."""
    listed = [each.name for each in devices.values() if each.about.position is not None]
    if name not in listed:
        raise BadInput(f"there is no device {shown(name)}; {suggestion(name, listed)}")
    about = devices[name].about
    try:
        if not about.is_admitted:
            raise BadInput("it has no board, or is revoked")
        for key, value in wishes.items():
            encoded(about.commands, key, value)
    except BadInput as error:
        raise BadInput(f"{name}: {error}") from None
    life_ms = life_ms or max(SHORTEST_LIFE_MS, LIFE_PERIODS * (about.period_ms or 0))
    return [Command(0, 0, name, key, value, life_ms, "new") for key, value in wishes.items()]


class Desk:
    def __init__(self, store: Store, devices: Mapping[str, DeviceState], clock: Clock) -> None:
        self.settled: list[Command] = []  # for whoever publishes their fates
        self.offers: list[tuple[int, ...]] = []  # for the gateway, once they are stored
        self._store, self._devices, self._clock = store, devices, clock
        self._changed: list[Command] = []
        self._queues: dict[str, CommandQueue] = defaultdict(lambda: CommandQueue(self._changed))
        for command in store.commands("state = 'waiting' ORDER BY id"):
            self._queues[command.device].waiting.append(command)

    @property
    def is_busy(self) -> bool:
        return any(queue.waiting for queue in self._queues.values())

    def accept(self, command: Command) -> None:
        queue = self._queues[command.device]
        command.time_ms, command.state = self._clock.now_ms(), "waiting"
        queue.waiting.append(command)
        self._changed.append(command)
        if len(queue.waiting) > MOST_WAITING:
            queue.settle(command, "refused", f"{MOST_WAITING} commands are waiting already")
        self._save()

    def hear(self, name: str, frame: Frame, error: str | None, time_ms: int) -> None:
        if name in self._queues:
            self._queues[name].hear(frame, error, time_ms)
            self._save()

    def step(self, network: LinkNetwork, status: Status | None, slot_ms: float) -> None:
        """`status` is the gateway's latest, if it has handed over all its frames."""
        now_ms = self._clock.now_ms()
        for name, queue in self._queues.items():
            queue.expire(now_ms, status)
            device, member = self._devices[name], network.keys.members.get(name)
            if not (
                status and queue.waiting and member and member.flash and device.about.is_admitted
            ):
                continue
            account = device.health.account
            if account.generation == member.generation:  # or its present start is not yet known
                slots_left = int((queue.waiting[0].expires_ms - now_ms) / slot_ms)
                listens = not network.devices[name].sleep
                if offer := queue.next_offer(status, slots_left, account, member.flash, listens):
                    self.offers.append((member.address, *offer))
                    self._store.save_health(device)
        self._save()

    def give_up(self) -> None:
        """A command must never be carried out late."""
        for queue in self._queues.values():
            for command in list(queue.waiting):
                queue.settle(command, "unknown" if command.offer else "expired", CLOCK_LOST)
        self._save()

    def shift(self, by_ms: int) -> None:
        for queue in self._queues.values():
            for command in queue.waiting:
                command.time_ms += by_ms
            self._changed += queue.waiting
        self._save()

    def _save(self) -> None:
        self._store.save_commands(self._changed)
        self.settled += {c.id: c for c in self._changed if c.state != "waiting"}.values()
        self._changed.clear()
