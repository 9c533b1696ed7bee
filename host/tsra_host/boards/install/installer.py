"""Puts a set of files and a main.py on a board in place of the user's program, or takes them off.

Each step starts from what is on the board, so one that was cut off can simply be done again. The
user's main.py leaves the start-up path first, and ours comes once all that it needs is there.
"""

import contextlib
import re
import zlib
from collections.abc import Callable, Mapping
from typing import Self

from tsra_agent import VERSION
from tsra_host.boards.build.image import (
    MAIN,
    MAIN_HEADER,
    OWN_PATH,
    Files,
    Image,
    Target,
    installed_version,
)
from tsra_host.boards.serial.connection import Connection, SerialLike, say_nothing
from tsra_host.boards.serial.diagnosis import BoardFull
from tsra_host.boards.serial.filesystem import OWN_MAIN_START, Remote, Survey
from tsra_host.boards.serial.finding import connect
from tsra_host.boards.serial.ports import Say
from tsra_host.boards.serial.repl import CutOff
from tsra_host.errors import BadInput, TsraError

BACKUP = "main_before_tsra{}.py"
BACKUP_PATTERN = re.compile(r"main_before_tsra(\d*)\.py")
UNFINISHED = "_tsra_0.py"  # is there while main.py or its backup may be half written
COPYING, WRITING_MAIN = b"# copying", b"# writing main.py"  # what it holds
DATA_LOG = (
    "the micro:bit V2 on {} erases its data log when main.py is written. To keep the log, first"
    " copy MY_DATA.HTM from the MICROBIT drive"
)

Progress = Callable[[str, float], None]  # what is going on, and the share that is done
Consent = Callable[[str], bool]  # whether to go on in spite of a warning


class Installer:
    """Use it in a `with` block. An error that leaves the block undoes the install."""

    def __init__(
        self,
        port: str | SerialLike,
        progress: Progress = lambda step, share: None,
        say: Say = say_nothing,
        consent: Consent | None = None,
    ) -> None:
        self.backup: str | None = None  # where the user's main.py is
        self._progress = progress
        self._consent = consent
        self._has_begun = False
        progress("looking", 0)
        self.connection = connect(port, say) if isinstance(port, str) else Connection(port, say=say)
        self.remote = Remote(self.connection)
        try:
            self.target: Target = self.remote.target()
        except BaseException as error:
            self.__exit__(type(error), error, None)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        with self.connection:
            if isinstance(error, TsraError) and (outcome := self._recover()):
                error.args = (f"{error}. {outcome}",)
        self._has_begun = False

    def install(
        self,
        files: Files,
        main: bytes,
        role: str | None = None,
        extras: Mapping[str, Files] | None = None,
    ) -> list[str]:
        """Replace any earlier install. Return the names of the extras that found no room.

        A `role` says that `main` is not the agent's launcher, and what it is.
        """
        extras = extras or {}
        if role:
            main = MAIN_HEADER.format(f"{VERSION}+{role}", zlib.crc32(main)).encode() + main
        wanted = files | {path: data for part in extras.values() for path, data in part.items()}
        strays = [path for path in wanted if not OWN_PATH.fullmatch(path) or path == UNFINISHED]
        if strays:
            raise ValueError(f"an uninstall could not tell {strays} from the user's files")
        self._warn_of_data_log()
        self._has_begun = True
        note_file = self._file_progress(wanted | {MAIN: main})

        def install_essentials(kept: Files) -> None:
            self._clear_the_way(kept)
            self.remote.write(files, note_file)
            self.remote.write({UNFINISHED: WRITING_MAIN})
            self.remote.write({MAIN: main}, note_file)
            self.remote.remove([UNFINISHED])

        def step() -> list[str]:
            try:
                install_essentials(kept=wanted)
            except BoardFull:
                if not (wanted.keys() - files.keys()) & set(self.remote.paths()):
                    raise
                install_essentials(kept=files)  # an earlier flash's extras had taken the room
            return self._add_extras(extras, note_file)

        try:
            return self.remote.resuming(step)
        except BoardFull as error:
            raise TsraError(
                f"the board on {self.remote.device} is full: the agent needs"
                f" {size_of(files) + len(main):,} bytes, and room for a copy of any main.py."
                f" Delete some files; this lists them: mpremote connect {self.remote.device} exec"
                ' "import os; print(os.listdir())"'
            ) from error

    def uninstall(self) -> str:
        """Remove what was installed and bring the user's main.py back. Say what was done."""
        self._has_begun = False
        before = self.remote.resuming(self._settled_survey)
        backup = newest_backup(before)
        done = "the agent is removed" if _own_paths(before) else "the agent was not installed"
        self.backup = None if has_users_main(before) else backup
        if backup and has_users_main(before) and not self.remote.are_equal(MAIN, backup):
            done += f"; main.py is yours and stays, and so does the older {backup}"
            backup = None

        def step() -> None:
            survey = self._settled_survey()
            self.remote.remove(_own_paths(survey))
            if backup in survey.paths and has_users_main(survey):
                self.remote.remove([str(backup)])
            elif backup in survey.paths:
                self._move(str(backup), MAIN)

        self.remote.resuming(step)
        self.backup = None
        return done + ", and your main.py is back" * bool(backup)

    def restart(self) -> None:
        """Start main.py, without waiting for it."""
        self.remote.restart()

    def whereabouts(self) -> str | None:
        """Say where the user's program is, if it may be out of its place."""
        return self.backup and (
            f"Your main.py is safe: if not in its place, it is on the board as {self.backup}, and"
            f" `tsra flash {self.connection.name} --uninstall` puts it back"
        )

    def _recover(self) -> str | None:
        """Put the user's program back and start it, as far as the board allows."""
        outcome = None
        try:
            if self.remote.is_reachable and self._has_begun:
                had_main = self.backup
                self.uninstall()
                yours = "main.py is in its place" if had_main else "files are untouched"
                outcome = f"The board is left without the agent, and your {yours}"
            if self.remote.is_reachable:
                self.restart()
        except TsraError:
            pass  # the first error is the one that explains
        return outcome or self.whereabouts()

    def _warn_of_data_log(self) -> None:
        if not self.target.is_microbit or "nRF51" in self.target.machine:
            return
        if installed_version(self.remote.survey().main_start):  # that install erased the log
            return
        warning = DATA_LOG.format(self.remote.device)
        if not self._consent:
            self.connection.say(f"warning: {warning}")
        elif not self._consent(warning):
            raise BadInput(f"the board on {self.remote.device} is left as it was")

    def _clear_the_way(self, kept: Files) -> None:
        """Take main.py out of the start-up path, and remove what is left of older installs."""
        survey = self._settled_survey()
        backup = newest_backup(survey)
        if not has_users_main(survey):
            self.backup = backup
        elif backup and self.remote.are_equal(MAIN, backup):
            self.backup = backup
            self.remote.remove([MAIN])
        else:
            if not self.remote.can_rename:
                self.remote.remove(_own_paths(survey))  # a copy needs room
            self._move(MAIN, BACKUP.format(_backup_number(backup) + 1 if backup else ""))
        self.remote.remove([path for path in _own_paths(survey) if path not in kept])

    def _move(self, source: str, target: str) -> None:
        remote = self.remote
        self.backup = target if source == MAIN else source
        if remote.can_rename:
            remote.run(f"os.rename({source!r},{target!r})")
        else:
            remote.write({UNFINISHED: COPYING})
            remote.copy(source, target)
            remote.remove([UNFINISHED, source])
        paths = remote.paths()
        if source in paths or target not in paths:
            raise CutOff(f"did not move {source} to {target}; its file system may be damaged")

    def _settled_survey(self) -> Survey:
        """Look at the board, after removing a file that a cut-off step left half written."""
        survey = self.remote.survey()
        if UNFINISHED not in survey.paths:
            return survey
        backup, main, halves = newest_backup(survey), survey.main_start, []
        # The user may have written main.py since, so its content must fit too.
        if main is not None and self.remote.holds(UNFINISHED, WRITING_MAIN):
            if OWN_MAIN_START.startswith(main[: len(OWN_MAIN_START)]):
                halves = [MAIN]
        elif main is not None and backup:
            if self.remote.is_start_of(backup, MAIN):
                halves = [backup]
            elif self.remote.is_start_of(MAIN, backup):
                halves = [MAIN]
        self.remote.remove([*halves, UNFINISHED])
        return self.remote.survey()

    def _add_extras(self, extras: Mapping[str, Files], on_file: Callable[[str], None]) -> list[str]:
        left_out: list[str] = []
        for name, files in extras.items():
            # With folders, an extra may need modules that came with an earlier one.
            if not (left_out and self.target.has_folders):
                with contextlib.suppress(BoardFull):
                    self.remote.write(files, on_file)
                    continue
            self.remote.remove(list(reversed(files)))
            left_out.append(name)
        return left_out

    def _file_progress(self, files: Files) -> Callable[[str], None]:
        due = dict(files)

        def note_file(path: str) -> None:
            due.pop(path, None)
            self._progress("writing", 1 - size_of(due) / size_of(files))

        self._progress("writing", 0)
        return note_file


def size_of(files: Files) -> int:
    return sum(map(len, files.values()))


def has_users_main(survey: Survey) -> bool:
    main = survey.main_start
    if main is None or installed_version(main):
        return False
    return not Image(survey.target).main().startswith(main)  # a flash may have been cut off in it


def newest_backup(survey: Survey) -> str | None:
    backups = [path for path in survey.paths if BACKUP_PATTERN.fullmatch(path)]
    return max(backups, key=_backup_number, default=None)


def _own_paths(survey: Survey) -> list[str]:
    own_main = [MAIN] if MAIN in survey.paths and not has_users_main(survey) else []
    return own_main + [path for path in survey.paths if OWN_PATH.fullmatch(path)]


def _backup_number(path: str) -> int:
    return int(re.sub(r"\D", "", path) or 1)
