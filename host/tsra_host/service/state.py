"""What the service knows of the network and of each device. The store keeps these as JSON."""

from msgspec import Struct, field

from tsra_host.link.accounts import Account
from tsra_host.link.values import Reported
from tsra_host.scenario.model import Value


class NetworkState(Struct):
    name: str
    is_modelled: bool
    id: int = 0
    slot_ms: float = 0
    time_ms: int = 0  # of the last write
    served_ms: int = 0  # in all, by a clock that does not jump
    clock_offset_ms: int = (
        0  # by which it is ahead of the one that counts from the computer's start
    )
    published: int | None = None  # the last reading that the broker has acknowledged
    announced: set[str] = set()  # the topics with a retained message
    ports: dict[str, str] = {}  # by the name that the user gave, one that lasts


class About(Struct):
    """What the scenario and the key file say of a device."""

    position: int | None = None  # None once it has left the file
    values: tuple[Value, ...] = ()
    commands: tuple[Value, ...] = ()
    period_ms: int | None = None
    has_schedule: bool = False  # so its silence means something
    is_admitted: bool = False
    trouble: str | None = None


class Health(Struct):
    account: Account = field(default_factory=Account)
    silent_from_ms: int = 0  # when it was last heard, or first expected
    heard_ms: int | None = None
    rssi_dbm: int | None = None
    latest: dict[str, Reported] = {}
    error: str | None = None
    error_ms: int = 0
    is_overdue: bool = False


class DeviceState(Struct):
    id: int
    name: str
    about: About
    health: Health

    @property
    def is_online(self) -> bool:
        return self.about.is_admitted and bool(self.health.heard_ms) and not self.health.is_overdue
