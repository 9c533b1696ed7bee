"""Names what is wrong with a network while it runs, as far as a gateway's lines show it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tsra_host.analysis.silence import overdue_packets
from tsra_host.scenario.model import Device

OTHER_SETTINGS = (
    "the board at its address was flashed {how}, so its readings are withheld. Flash it again, or"
    " run the file and seed that it was flashed from."
)
TWINS = "two boards have this name, and their readings are mixed. Flash one as another device."
RIVAL = (
    "another gateway in range has this network's id, and devices may follow it. Flash all of these"
    " boards with another --network."
)
NEVER_HEARD = "not heard in the first {slot:,} slots, though packets were due."
FALLEN_SILENT = "silent from slot {since:,} to at least {slot:,}, though packets were due."
MAYBE_RIVAL = (
    " Most slots had a stranger's frame: if another gateway has this network's id, flash all of"
    " these boards with another --network."
)
MAYBE_TWINS = " Slots failed meanwhile: two boards with the same name would collide every time."
CHECK_POWER = " Check its power and its range."


class Moment(NamedTuple):
    """The gateway's counts so far."""

    slot: int = 0
    failed: int = 0
    foreign: int = 0


class Faults:
    def __init__(self, devices: Sequence[Device], warn: Callable[[list[int], str], None]) -> None:
        """`warn` gets the addresses that a fault concerns, and its words, once."""
        self._devices, self._warn = devices, warn
        self._heard_at: dict[int, Moment] = {}
        self._silent: set[int] = set()
        self._named: set[tuple[int | None, str]] = set()

    def note_frame(self, address: int, now: Moment) -> None:
        self._heard_at[address] = now
        self._silent.discard(address)

    def note_other_settings(self, address: int, find_owner: Callable[[], str | None]) -> None:
        if self._is_news(address, OTHER_SETTINGS):
            owner = find_owner()
            how = f"as {owner}" if owner else "from another scenario, seed or version"
            self._warn([address], OTHER_SETTINGS.format(how=how))
            if address not in self._heard_at:  # and now its silence needs no other cause
                self._silent.add(address)

    def note_twins(self, address: int) -> None:
        if self._is_news(address, TWINS):
            self._warn([address], TWINS)

    def note_rival(self) -> None:
        if self._is_news(None, RIVAL):
            self._warn(list(range(len(self._devices))), RIVAL)

    def look_for_silence(self, now: Moment) -> None:
        addresses_by_text = defaultdict(list)
        for address, device in enumerate(self._devices):
            since = self._heard_at.get(address, Moment())
            if address not in self._silent and (
                packets := overdue_packets(device, now.slot - since.slot, now.slot)
            ):
                self._silent.add(address)
                addresses_by_text[self._why_silent(since, now, packets)].append(address)
        for text, addresses in addresses_by_text.items():
            self._warn(addresses, text)

    def _why_silent(self, since: Moment, now: Moment, packets: int) -> str:
        text = FALLEN_SILENT if since.slot else NEVER_HEARD
        text = text.format(since=since.slot, slot=now.slot)
        if (None, RIVAL) in self._named:
            return text
        if 2 * (now.foreign - since.foreign) >= now.slot - since.slot:
            return text + MAYBE_RIVAL
        if not since.slot and now.failed >= packets:
            return text + MAYBE_TWINS
        return text + CHECK_POWER

    def _is_news(self, address: int | None, fault: str) -> bool:
        is_news = (address, fault) not in self._named
        self._named.add((address, fault))
        return is_news
