"""A study's folder, and the finished results in it. SQLite keeps them whole through any kill."""

import json
import sqlite3
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from tsra_host.errors import BadInput, TsraError
from tsra_host.studies.batch.jobs import Result

FILE_NAME = "results.sqlite"
BUSY_TIMEOUT_S = 60


class Store:
    def __init__(self, database: sqlite3.Connection, lasts: bool = True) -> None:
        self.lasts = lasts
        self._database = database
        self.occasion = uuid.uuid4().hex  # tells this opening of the store from any other
        database.execute("CREATE TABLE IF NOT EXISTS results (key TEXT PRIMARY KEY, result TEXT)")

    def load(self, keys: Iterable[str]) -> dict[str, Result]:
        wanted = set(keys)
        rows = self._database.execute("SELECT key, result FROM results")
        return {key: json.loads(result) for key, result in rows if key in wanted}

    def save(self, results: dict[str, Result]) -> None:
        rows = [(key, json.dumps(result)) for key, result in results.items()]
        with self._database:
            self._database.executemany("INSERT OR REPLACE INTO results VALUES (?, ?)", rows)


@contextmanager
def open_store(folder: Path | None) -> Iterator[Store]:
    """Without a folder, the results last only while the store is open."""
    if folder is None:
        with closing(sqlite3.connect(":memory:")) as database:
            yield Store(database, lasts=False)
        return
    path = folder / FILE_NAME
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not path.exists() and any(folder.iterdir()):
            raise BadInput(f"{folder} holds other files; give --out a new or empty folder")
    except OSError as error:
        raise BadInput(f"cannot use {folder}: {error.strerror}; choose another --out") from error
    try:
        with closing(sqlite3.connect(path, timeout=BUSY_TIMEOUT_S)) as database:
            yield Store(database)
    except sqlite3.OperationalError as error:
        raise TsraError(f"cannot keep results in {path}: {error}") from error
    except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
        raise BadInput(f"{path} is damaged ({error}); delete {folder} to start again") from error
