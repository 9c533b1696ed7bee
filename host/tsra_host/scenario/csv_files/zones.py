"""Time zones by name, as exports write them after a time."""

import re

# Hours ahead of UTC
OFFSETS = {
    name: hours
    for hours, names in {
        **{-10: "HST", -9: "AKST", -8: "AKDT PST", -7: "PDT MST", -6: "MDT", -5: "EST", -4: "EDT"},
        **{0: "UTC GMT WET", 1: "WEST CET MEZ", 2: "CEST MESZ EET", 3: "EEST MSK"},
        **{8: "SGT HKT AWST", 9: "JST KST", 10: "AEST", 11: "AEDT", 12: "NZST", 13: "NZDT"},
    }.items()
    for name in names.split()
}
# Each of these names several zones, so only its partner in the other season settles it.
PAIRS = ({"GMT": 0, "BST": 1}, {"GMT": 0, "IST": 1}, {"CST": -6, "CDT": -5}, {"AST": -4, "ADT": -3})

_REMARK = re.compile(r"\s*(?:\[[\w/+-]+\]|\([\w +-]+\))$|(?<=[-+]\d{4}) [A-Z]{3,5}$", re.ASCII)
_NAME = re.compile(r" ([A-Z]{3,5})$")


def with_offsets(cells: list[str]) -> list[str]:
    """Replace names of zones. One that every row has and that says no offset is dropped."""
    parts = [_NAME.split(_REMARK.sub("", cell) if _has_offset(cell) else cell) for cell in cells]
    names = {part[1] if part[1:] else "" for part in parts}
    hours = OFFSETS | next((pair for pair in PAIRS if pair.keys() == names), {})
    endings = {name: f" {hours[name]:+03d}:00" if name in hours else f" {name}" for name in names}
    if len(names) == 1 and not names & hours.keys():
        endings = dict.fromkeys(names, "")
    return [part[0] + endings[part[1]] if part[1:] else part[0] for part in parts]


def _has_offset(cell: str) -> bool:
    return bool(re.search(r":\d\d[.,\d]* ?(?:Z|(?:UTC|GMT)?[-+]\d)", cell))
