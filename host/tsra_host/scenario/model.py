"""A resolved scenario: one entry for each device, and every default and random draw filled in."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from tsra_agent.deadline_queue import MAX_DEADLINE

MAX_FILE_BYTES = 8 << 20
MAX_DEVICES = 50_000
MAX_PER_PROCESS = 5000
MAX_SLOTS = 10**12
MAX_POISSON_ARRIVAL = 50
MAX_NAME_LENGTH = 64
EMULATED_PORT = "emulated"  # the run starts a board of its own
MAX_PERIOD = 1 << 28  # for any span of slots that a device counts down in one small int

Probability = Annotated[float, Meta(ge=0, le=1)]
Amount = Annotated[float, Meta(ge=0, le=1e9)]
Positive = Annotated[float, Meta(ge=1e-9, le=1e9)]
Slot = Annotated[int, Meta(ge=0, le=MAX_SLOTS)]
Length = Annotated[int, Meta(ge=1, le=MAX_SLOTS)]
Span = Annotated[int, Meta(ge=0, le=MAX_PERIOD)]
MeanSlots = Annotated[float, Meta(ge=1, le=MAX_PERIOD)]
Dbm = Annotated[float, Meta(ge=-200, le=100)]


class Energy(Struct, frozen=True):
    transmit_ma: Amount
    listen_ma: Amount
    sleep_ma: Amount
    volts: Positive
    battery_mah: Positive | None
    slot_ms: Positive
    transmit_ms: Amount
    listen_ms: Amount
    wake_ms: Amount = 0  # at `listen_ma`, each time that a sleeper's radio comes on


class Fading(Struct, frozen=True):
    """A Gilbert-Elliott channel. The device's `success` holds in the good state."""

    bad_success: Probability
    good_slots: MeanSlots
    bad_slots: MeanSlots


class LinkSample(Struct, frozen=True, array_like=True):
    """A measured link, from this slot until the next sample's."""

    slot: Slot
    success: Probability
    rssi_dbm: Dbm


class Burst(Struct, frozen=True):
    """One more packet each for `count` devices of an entry, drawn afresh every time."""

    entry: Annotated[int, Meta(ge=0)]  # an index into the scenario's `entries`
    count: Annotated[int, Meta(ge=1, le=MAX_DEVICES)]
    at: Slot
    every: Span = 0  # 0 for once; otherwise at least `spread`
    spread: Span = 0  # a packet comes 0 to spread - 1 slots after the burst's start
    shape: Literal["uniform", "beta"] = "uniform"


class Value(Struct, frozen=True, omit_defaults=True):
    """Something that a device reports, or that it can be told. A boolean has no `step`."""

    name: str
    unit: str = ""
    min: float = 0
    max: float = 1
    step: float | None = None

    @property
    def levels(self) -> int:
        return round((self.max - self.min) / (self.step or 1)) + 1

    @property
    def is_whole(self) -> bool:
        return self.min % 1 == (self.step or 0) % 1 == 0

    @property
    def bits(self) -> int:
        """A number has codes besides its levels for missing, too low and too high."""
        return (self.levels + (2 if self.step else 0)).bit_length()


class Radio(Struct, frozen=True):
    board: str
    region: str | None  # this and the next two are None for a board without LoRa
    spreading_factor: int | None
    bandwidth_khz: int | None
    frequency_mhz: float
    power_dbm: int
    duty_cycle: float
    pins: dict[str, int]
    tcxo_volts: float
    keys: bool


class Device(Struct, frozen=True, omit_defaults=True):
    name: str
    scheme: str
    arrival: Amount  # packets a slot; the mean for periodic and logged traffic, without bursts
    deadline: Annotated[int, Meta(ge=1, le=MAX_DEADLINE)]
    success: Probability
    traffic: Literal["bernoulli", "poisson", "periodic", "log"]
    reward: Literal["two-level", "four-level"]
    feedback_loss: Probability
    joins_at: Slot
    leaves_at: Slot | None
    runs_on: Literal["process", "board", "remote"]
    port: str | None
    worker: int  # devices with the same number share a process
    options: dict[str, bool | int | float | str]  # the scheme's own keys
    energy: Energy | None
    entry: Annotated[int, Meta(ge=0)] = 0  # an index into the scenario's `entries`
    sleep: bool = False
    period: Span = 0
    phase: Slot = 0  # the first periodic packet's slot
    jitter: Span = 0  # at most `period`
    log_slots: tuple[Slot, ...] = ()  # one for each logged packet, rising
    fading: Fading | None = None
    link: tuple[LinkSample, ...] = ()  # rising from slot 0; `success` is then their mean
    rssi_dbm: Dbm = -70
    program: str | None = None  # a path
    values: tuple[Value, ...] = ()
    commands: tuple[Value, ...] = ()

    def slots_present(self, first_slot: int, end_slot: int) -> int:
        leaves_at = end_slot if self.leaves_at is None else min(end_slot, self.leaves_at)
        return max(0, leaves_at - max(first_slot, self.joins_at))


class Scenario(Struct, frozen=True):
    slots: Length
    seed: Annotated[int, Meta(ge=0)]
    window: Length
    slot_ms: Positive | None
    timeout_s: Positive
    devices: Annotated[list[Device], Meta(min_length=1, max_length=MAX_DEVICES)]
    entries: tuple[str, ...] = ()  # the name of each [[device]] entry, whose devices are neighbours
    bursts: tuple[Burst, ...] = ()
    nack_loss: Probability = 0
    capture_db: Annotated[float, Meta(ge=0, le=100)] | None = None
    radio: Radio | None = None
    known_slot_ms: Positive | None = None  # `slot_ms`, or else the one in every energy table
    inputs: tuple[str, ...] = ()  # what was read from each log, in words
    cautions: tuple[str, ...] = ()  # about the files that were read
