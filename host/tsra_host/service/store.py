"""The service's SQLite file. Times are milliseconds since 1970, in UTC."""

import os
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec

from tsra_host.errors import BadInput
from tsra_host.file_kinds import SERVICE_STORE
from tsra_host.link.accounts import COUNTERS
from tsra_host.link.commands import Command
from tsra_host.link.values import Reported
from tsra_host.service.clock import HOUR_MS
from tsra_host.service.state import About, DeviceState, Health, NetworkState

FORMAT = 1
GATEWAY_ID = 0  # in the hourly counts
COUNTS = ("delivered", "lost", "restarts", "errors", "slots", "failed", "counted", *COUNTERS)
COMMAND_COLUMNS = "id, time, device, name, value, life, state, reason, offer"
PRUNED_AT_ONCE = 20_000
SCHEMA = f"""
CREATE TABLE network (id INTEGER PRIMARY KEY, state TEXT);
CREATE TABLE devices (id INTEGER PRIMARY KEY, name TEXT UNIQUE, about TEXT, health TEXT);
CREATE TABLE readings (
    id INTEGER PRIMARY KEY AUTOINCREMENT, device INT, time INT, packet INT, delay INT, rssi INT,
    data TEXT);
CREATE INDEX readings_in_time ON readings (device, time);
CREATE TABLE hours (
    device INT, hour INT, {", ".join(f"{name} INT" for name in COUNTS)},
    PRIMARY KEY (device, hour)) WITHOUT ROWID;
CREATE TABLE commands (
    id INTEGER PRIMARY KEY AUTOINCREMENT, time INT, device TEXT, name TEXT, value TEXT, life INT,
    state TEXT, reason TEXT, offer TEXT);
CREATE INDEX commands_by_state ON commands (state);
CREATE TABLE marks (served_hours INTEGER PRIMARY KEY, reading INT, command INT, time INT);
PRAGMA user_version = {FORMAT};
"""
ADD_COUNTS = (
    f"INSERT INTO hours VALUES (?, ?{', ?' * len(COUNTS)}) ON CONFLICT DO UPDATE SET "
    + ", ".join(f"{name} = {name} + excluded.{name}" for name in COUNTS)
)


class Reading(NamedTuple):
    id: int
    device: int
    time_ms: int  # at which the device read it
    packet: int
    delay: int  # in slots
    rssi_dbm: int
    data: str

    @property
    def values(self) -> dict[str, Reported]:
        values: dict[str, Reported] = msgspec.json.decode(self.data)
        return values


class Store:
    """Use it in a `with` block, which words a damaged file's errors for a user."""

    def __init__(self, folder: Path, may_create: bool = False) -> None:
        self.path = path = folder / SERVICE_STORE
        if may_create:
            os.close(os.open(path, os.O_CREAT | os.O_RDWR, 0o600))
        elif not path.is_file():
            raise BadInput(f"{folder} is no service's folder: it has no {SERVICE_STORE}")
        try:
            self.db = sqlite3.connect(path, timeout=10, isolation_level=None)
            version, tables = self._one("PRAGMA user_version"), self._one("PRAGMA schema_version")
            if may_create and not tables:
                self.db.executescript(f"PRAGMA journal_mode = WAL; BEGIN; {SCHEMA} COMMIT;")
            elif version != FORMAT:
                why = "from a later tsra; upgrade this one" if version else "no store of tsra's"
                raise BadInput(f"{path} is {why}")
            self.db.executescript("PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 8000000")
        except sqlite3.Error as error:
            raise BadInput(f"cannot open {path}: {error}") from error

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.db.close()
        if isinstance(error, sqlite3.Error | msgspec.DecodeError):
            raise BadInput(f"cannot use {self.path}: {error}") from error

    @contextmanager
    def writing(self) -> Iterator[None]:
        """All of the block is on the disk once it is left, or none of it."""
        self.db.execute("BEGIN IMMEDIATE")
        with self.db:
            yield

    def network(self) -> NetworkState | None:
        row = self.db.execute("SELECT state FROM network").fetchone()
        return msgspec.json.decode(row[0], type=NetworkState) if row else None

    def save_network(self, state: NetworkState) -> None:
        self.db.execute("REPLACE INTO network VALUES (1, ?)", [_text(state)])

    def devices(self) -> list[DeviceState]:
        decode = msgspec.json.decode
        return [
            DeviceState(number, name, decode(about, type=About), decode(health, type=Health))
            for number, name, about, health in self.db.execute("SELECT * FROM devices")
        ]

    def save_device(self, device: DeviceState) -> None:
        row = device.id, device.name, _text(device.about), _text(device.health)
        self.db.execute("REPLACE INTO devices VALUES (?, ?, ?, ?)", row)

    def save_health(self, device: DeviceState) -> None:
        self.db.execute(
            "UPDATE devices SET health = ? WHERE id = ?", (_text(device.health), device.id)
        )

    def add_reading(self, device: int, *facts: int, values: Mapping[str, Reported]) -> None:
        row = device, *facts, _text(values)
        self.db.execute("INSERT INTO readings VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)

    def last_id(self, table: str) -> int:
        return self._one(f"SELECT coalesce(max(id), 0) FROM {table}")

    def first_time_ms(self) -> int | None:
        """Return the start of the first hour that has counts."""
        first = f"SELECT min(hour) FROM hours WHERE device = {GATEWAY_ID}"
        hour = self.db.execute(first).fetchone()[0]
        return None if hour is None else int(hour) * HOUR_MS

    def last_time_ms(self) -> int:
        return self._one("SELECT coalesce((SELECT time FROM readings ORDER BY id DESC LIMIT 1), 0)")

    def readings(self, where: str, *arguments: int) -> Iterator[Reading]:
        return map(
            Reading._make, self.db.execute(f"SELECT * FROM readings WHERE {where}", arguments)
        )

    def shift_readings(self, after_id: int, by_ms: int) -> None:
        self.db.execute("UPDATE readings SET time = time + ? WHERE id > ?", (by_ms, after_id))

    def add_counts(self, device: int, time_ms: int, counts: Mapping[str, int]) -> None:
        row = device, time_ms // HOUR_MS, *(counts.get(name, 0) for name in COUNTS)
        self.db.execute(ADD_COUNTS, row)

    def counts(self, device: int, from_ms: int, to_ms: int) -> Counter[str]:
        """Of every hour that the span touches."""
        sums = ", ".join(f"coalesce(sum({name}), 0)" for name in COUNTS)
        query = f"SELECT {sums} FROM hours WHERE device = ? AND hour BETWEEN ? AND ?"
        row = self.db.execute(
            query, (device, from_ms // HOUR_MS, (to_ms - 1) // HOUR_MS)
        ).fetchone()
        return Counter(dict(zip(COUNTS, row, strict=True)))

    def commands(self, where: str, *arguments: object) -> list[Command]:
        rows = self.db.execute(f"SELECT {COMMAND_COLUMNS} FROM commands WHERE {where}", arguments)
        decode = msgspec.json.decode
        fields = ([*row[:4], decode(row[4]), *row[5:8], decode(row[8])] for row in rows)
        named = [dict(zip(Command.__struct_fields__, each, strict=True)) for each in fields]
        return msgspec.convert(named, list[Command])

    def save_commands(self, commands: Iterable[Command]) -> None:
        """One whose id is 0 gets the next."""
        for command in commands:
            fields = list(msgspec.structs.astuple(command))
            fields[0], fields[4], fields[8] = command.id or None, _text(fields[4]), _text(fields[8])
            saved = self.db.execute(f"REPLACE INTO commands VALUES (?{', ?' * 8})", fields)
            command.id = saved.lastrowid or 0

    def prune(self, state: NetworkState, keep_ms: int) -> None:
        """Only what is old by both the calendar and the time served goes, so no jump wipes it."""
        marks = state.served_ms // HOUR_MS, self.last_id("readings"), self.last_id("commands")
        self.db.execute("INSERT OR IGNORE INTO marks VALUES (?, ?, ?, ?)", (*marks, state.time_ms))
        query = "SELECT * FROM marks WHERE served_hours < ? ORDER BY 1 DESC LIMIT 1"
        if mark := self.db.execute(query, [(state.served_ms - keep_ms) // HOUR_MS]).fetchone():
            hours, reading, command, marked_ms = mark
            before_ms = state.time_ms - keep_ms
            for table, last in (("readings", reading), ("commands", command)):
                old = f"SELECT id FROM {table} WHERE id <= ? AND time < ? LIMIT {PRUNED_AT_ONCE}"
                self.db.execute(f"DELETE FROM {table} WHERE id IN ({old})", (last, before_ms))
            devices = f"device IN (SELECT id FROM devices UNION SELECT {GATEWAY_ID})"
            hour = min(before_ms, marked_ms) // HOUR_MS
            self.db.execute(f"DELETE FROM hours WHERE {devices} AND hour < ?", [hour])
            self.db.execute("DELETE FROM marks WHERE served_hours < ?", [hours])

    def _one(self, query: str) -> int:
        return int(self.db.execute(query).fetchone()[0])


def _text(value: object) -> str:
    return msgspec.json.encode(value).decode()
