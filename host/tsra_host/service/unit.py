"""A systemd unit for the service."""

import getpass
import sys
from collections.abc import Sequence

from tsra_host.errors import BadInput

UNIT = """\
[Unit]
Description=tsra network {name}
Wants=network-online.target
After=network-online.target time-sync.target
StartLimitIntervalSec=0

[Service]
ExecStart={command}
User={user}
Restart=always
RestartSec=5
NoNewPrivileges=yes
UMask=0077

[Install]
WantedBy=multi-user.target
"""


def unit_of(name: str, arguments: Sequence[str]) -> str:
    words = [sys.executable, "-m", "tsra_host", "serve", *arguments]
    if not "".join(words).isprintable():
        raise BadInput("a unit cannot hold a name with control characters; rename it")
    name = name.replace("%", "%%").rstrip("\\")
    return UNIT.format(name=name, command=" ".join(map(_quoted, words)), user=getpass.getuser())


def _quoted(word: str) -> str:
    for special, escape in (("\\", "\\"), ('"', "\\"), ("%", "%"), ("$", "$")):
        word = word.replace(special, escape + special)
    return f'"{word}"' if any(character in word for character in " \\';") else word
