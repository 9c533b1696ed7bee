"""Gives commands to a running service through its store, which only its own user can write."""

import json
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from tsra_host.errors import BadInput, TsraError
from tsra_host.link.commands import Command
from tsra_host.service.desk import commands_for
from tsra_host.service.folder import is_running, running_folder
from tsra_host.service.store import Store

POLL_S = 0.1
NEWS_S = 2.0  # for the service to learn of a board that has just been flashed
WORDS = {"true": True, "on": True, "false": False, "off": False}


def wishes_in(assignments: Sequence[str]) -> dict[str, object]:
    wishes: dict[str, object] = {}
    for assignment in assignments:
        name, _, text = assignment.rpartition("=")
        if not name or name in wishes:
            raise BadInput(f"cannot use {assignment!r}; name each command once, as in open=true")
        try:
            wishes[name] = WORDS[text.lower()] if text.lower() in WORDS else json.loads(text)
        except (ValueError, RecursionError):
            wishes[name] = text
    return wishes


def send(
    path: Path, device: str, wishes: dict[str, object], life_ms: int | None
) -> Iterator[Command]:
    """Yield each command as its fate becomes known."""
    folder = running_folder(path)
    with Store(folder) as store:
        if not any(each.name == device and each.about.is_admitted for each in store.devices()):
            time.sleep(NEWS_S)
        commands = commands_for(
            {each.name: each for each in store.devices()}, device, wishes, life_ms
        )
        with store.writing():
            store.save_commands(commands)
        for command in commands:
            while not (
                found := store.commands("id = ? AND state NOT IN ('new', 'waiting')", command.id)
            ):
                if not is_running(folder):
                    raise TsraError(
                        f"the service stopped, so the fate of {command.name} is not yet known; its"
                        " page shows it once it runs again"
                    )
                time.sleep(POLL_S)
            yield found[0]
