"""Time zones by name, as exports write them after a time."""

import re

# Hours ahead of UTC
OFFSETS = dict(WET=0, WEST=1, CET=1, CEST=2, MEZ=1, MESZ=2, EET=2, EEST=3, MSK=3, SGT=8, HKT=8)
OFFSETS |= dict(AWST=8, JST=9, KST=9, AEST=10, AEDT=11, NZST=12, NZDT=13, HST=-10, AKST=-9, AKDT=-8)
OFFSETS |= dict(PST=-8, PDT=-7, MST=-7, MDT=-6, EST=-5, EDT=-4)
# Each of these names several zones, so only its partner in the other season settles it.
PAIRS = (dict(GMT=0, BST=1), dict(GMT=0, IST=1), dict(CST=-6, CDT=-5), dict(AST=-4, ADT=-3))

_REMARK = re.compile(r"\s*(?:\[[\w/+-]+\]|\([\w +-]+\))$|(?<=[-+]\d{4}) [A-Z]{3,5}$", re.ASCII)
_NAME = re.compile(r" ([A-Z]{3,5})$")


def with_offsets(cells: list[str]) -> list[str]:
    """Replace names of zones. One that every row has and that says no offset is dropped."""
    parts = [_NAME.split(_REMARK.sub("", cell) if _has_offset(cell) else cell) for cell in cells]
    names = {part[1] if part[1:] else "" for part in parts}
    hours = (
        OFFSETS | dict(UTC=0, GMT=0) | next((pair for pair in PAIRS if pair.keys() == names), {})
    )
    endings = {name: f" {hours[name]:+03d}:00" if name in hours else f" {name}" for name in names}
    if len(names) == 1 and not names & hours.keys():
        endings = dict.fromkeys(names, "")
    return [part[0] + endings[part[1]] if part[1:] else part[0] for part in parts]


def _has_offset(cell: str) -> bool:
    return bool(re.search(r":\d\d[.,\d]* ?(?:Z|(?:UTC|GMT)?[-+]\d)", cell))
