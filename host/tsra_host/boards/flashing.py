"""Installs the agent on one board, or takes it off.

The order of the steps is what makes a cut-off flash harmless: the agent's old main.py goes first,
and a user's is overwritten only once its copy has been verified.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from tsra_emulator.plan import DeviceSetup
from tsra_host.boards.board import Board
from tsra_host.boards.build.image import MAIN, OWN_PATH, Files, Form, Image, installed_version
from tsra_host.boards.build.sources import Unsupported, integer_schemes
from tsra_host.boards.line import BoardFailed, BoardLost, Line
from tsra_host.boards.loading import Unfit
from tsra_host.boards.remote import BoardFull, Remote, Survey
from tsra_host.errors import BadInput, TsraError
from tsra_host.scenario import plan_of, resolve

BACKUP = "main_before_tsra{}.py"
BACKUP_PATTERN = re.compile(r"main_before_tsra(\d*)\.py")

Progress = Callable[[str, float], None]  # what is going on, and the share that is done
WRITING_SHARE = 0.8


@dataclass
class Flashed:
    port: str
    board: str
    micropython: str
    form: Form
    schemes: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # why, by scheme
    flash_bytes: int = 0
    backup: str | None = None


class Flasher:
    def __init__(self, port_name: str, progress: Progress = lambda step, share: None) -> None:
        self._progress = progress
        progress("looking", 0)
        self._remote = Remote(port_name)
        self._survey = self._remote.survey()

    def flash(self, schemes: Sequence[str] = (), source_only: bool = False) -> Flashed:
        """Install the named schemes, or else every one that fits."""
        target = self._survey.target
        image = Image(target, source_only)
        result = Flashed(self._remote.device, target.machine, target.micropython, image.form)
        needed = list(dict.fromkeys(schemes)) or integer_schemes()[:1]
        essential, optional = image.firmware(), {}
        for name in needed if schemes else integer_schemes():
            try:
                if name in needed:
                    essential |= image.scheme(name)
                else:
                    optional[name] = image.scheme(name)
            except Unsupported as error:
                if name in needed:
                    raise BadInput(f"{target.machine} cannot run {name}: {error}") from error
                result.left_out[name] = str(error)

        parts = {"": essential | {MAIN: image.main()}, **optional}
        note_file = self._file_progress(parts.values())
        result.backup = self._install(essential, image.main(), note_file)
        self._add_optional(optional, result, note_file)
        result.schemes = [name for name in (*needed, *optional) if name not in result.left_out]
        for name in self._try_schemes(result, needed):
            self._remote.remove(list(optional[name]))
        result.flash_bytes = sum(_size(parts[n]) for n in parts if n not in result.left_out)
        self._remote.restart()
        return result

    def uninstall(self) -> str:
        """Remove the agent and bring the user's main.py back. Return what was done, in words."""
        survey, remote = self._survey, self._remote
        backup, own = _newest_backup(survey), _own_paths(survey)
        remote.remove(own)
        done = "the agent is removed" if own else "the agent was not installed"
        if backup and _has_users_main(survey) and not remote.are_equal(MAIN, backup):
            done += f"; main.py is yours and stays, and so does the older {backup}"
        elif backup:
            if not _has_users_main(survey):
                remote.copy(backup, MAIN)
            remote.remove([backup])
            done += ", and your main.py is back"
        remote.restart()
        return done

    def _file_progress(self, parts: Iterable[Files]) -> Callable[[str], None]:
        files = {path: data for part in parts for path, data in part.items()}
        due = dict(files)

        def note_file(path: str) -> None:
            del due[path]
            self._progress("writing", WRITING_SHARE * (1 - _size(due) / _size(files)))

        self._progress("writing", 0)
        return note_file

    def _install(self, files: Files, main: bytes, on_file: Callable[[str], None]) -> str | None:
        """Replace any older install. Return where the user's main.py is."""
        remote, backup = self._remote, _newest_backup(self._survey)
        remote.remove(_own_paths(self._survey))
        unfinished_copy = None
        try:
            remote.write(files, on_file)
            if _has_users_main(self._survey) and not (backup and remote.are_equal(MAIN, backup)):
                unfinished_copy = BACKUP.format(_backup_number(backup) + 1 if backup else "")
                remote.copy(MAIN, unfinished_copy)
                backup, unfinished_copy = unfinished_copy, None
            remote.write({MAIN: main}, on_file)
        except BoardFull as error:
            if unfinished_copy in remote.survey().paths:
                remote.remove([str(unfinished_copy)])
            self._roll_back()
            raise TsraError(
                f"the board on {remote.device} is full: the agent needs"
                f" {_size(files) + len(main):,} bytes, and room for a copy of any"
                f" main.py. Your files are as they were. Delete some; this lists them: mpremote"
                f' connect {remote.device} exec "import os; print(os.listdir())"'
            ) from error
        return backup

    def _roll_back(self) -> None:
        self._survey = self._remote.survey()
        self.uninstall()

    def _add_optional(
        self, files: dict[str, Files], result: Flashed, on_file: Callable[[str], None]
    ) -> None:
        names = list(files)
        # Starting mpremote takes long, so a board with folders gets all in one go.
        groups = [names] if self._survey.target.has_folders else [[name] for name in names]
        for group in filter(None, groups):
            batch = {path: data for name in group for path, data in files[name].items()}
            try:
                self._remote.write(batch, on_file)
            except BoardFull:
                self._remote.remove([p for p in self._remote.survey().paths if p in batch])
                result.left_out |= dict.fromkeys(group, "the board's file system is full")

    def _try_schemes(self, result: Flashed, needed: list[str]) -> list[str]:
        """Run the schemes for some slots. Return the optional ones that the board cannot run."""
        # Only a flat board is short enough of memory for one scheme to fail where another ran.
        names = needed if self._survey.target.has_folders else list(result.schemes)
        unfit = []
        try:
            with Line(result.port) as line:
                for number, name in enumerate(names):
                    share = WRITING_SHARE + (1 - WRITING_SHARE) * number / len(names)
                    self._progress(f"trying {name}", share)
                    try:
                        Board(line, trial_device(name))
                    except Unfit as error:
                        if name in needed:
                            raise
                        unfit.append(name)
                        result.schemes.remove(name)
                        result.left_out[name] = str(error)
        except (BoardLost, BoardFailed) as error:
            raise TsraError(
                f"the board on {result.port} failed its trial ({error}); flash it again"
            ) from error
        return unfit


def trial_device(scheme_name: str) -> DeviceSetup:
    device = {"name": "trial", "scheme": scheme_name, "arrival": 0.7, "deadline": 2, "success": 1}
    return plan_of(resolve({"slots": 1000, "device": [device]})).devices[0]


def _size(files: Files) -> int:
    return sum(map(len, files.values()))


def _has_users_main(survey: Survey) -> bool:
    main = survey.main_start
    if main is None or installed_version(main):
        return False
    return not Image(survey.target).main().startswith(main)  # a flash may have been cut off in it


def _own_paths(survey: Survey) -> list[str]:
    own_main = [MAIN] if MAIN in survey.paths and not _has_users_main(survey) else []
    return own_main + [path for path in survey.paths if OWN_PATH.fullmatch(path)]


def _newest_backup(survey: Survey) -> str | None:
    backups = [path for path in survey.paths if BACKUP_PATTERN.fullmatch(path)]
    return max(backups, key=_backup_number, default=None)


def _backup_number(path: str) -> int:
    return int(re.sub(r"\D", "", path) or 1)
