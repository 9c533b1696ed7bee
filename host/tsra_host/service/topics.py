"""MQTT topics, and Home Assistant's ids, for names that may hold anything."""

import hashlib
import json
import re
import unicodedata
from urllib.parse import quote

AVAILABILITY = "availability"


def level_of(name: str) -> str:
    """As in a URL, so it can be undone, and two names never share one."""
    level = quote(name, safe="")
    return f"%{ord(level[0]):02X}{level[1:]}" if level == AVAILABILITY else level


def topic_of(network: str, device: str | None = None, leaf: str | None = None) -> str:
    levels = [level_of(name) for name in (network, device) if name is not None]
    return "/".join(["tsra", *levels, *([leaf] if leaf else [])])


def id_of(*names: str) -> str:
    """The hash keeps apart the names that lose their differences in ASCII."""
    plain = unicodedata.normalize("NFKD", "_".join(names)).encode("ascii", "ignore").decode()
    digest = hashlib.sha256(json.dumps(names).encode()).hexdigest()[:10]
    return f"tsra_{re.sub(r'[^A-Za-z0-9_-]+', '_', plain)}_{digest}"
