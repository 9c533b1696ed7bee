"""Installs the agent on one board and tries it, or takes it off."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from tsra_emulator.plan import DeviceSetup
from tsra_host.boards.build.image import Files, Form, Image
from tsra_host.boards.build.sources import RELEASED_KEYS, Unsupported, integer_schemes
from tsra_host.boards.cable.board import Board
from tsra_host.boards.cable.line import BoardFailed, BoardLost, Line
from tsra_host.boards.cable.loading import NeedsFlash, Unfit, start_agent, started_by_hand
from tsra_host.boards.install.installer import BACKUP as BACKUP
from tsra_host.boards.install.installer import Consent, Installer, size_of
from tsra_host.boards.install.installer import Progress as Progress
from tsra_host.boards.serial.connection import SerialLike, say_nothing
from tsra_host.boards.serial.ports import Say
from tsra_host.errors import BadInput, TsraError
from tsra_host.scenario import plan_of, resolve

WRITING_SHARE = 0.8
NO_ROOM = "the board's file system is full"
TRIALS = 3  # a watchdog that the user's main.py started outlives it, and bites once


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
    warning: str | None = None


class Flasher:
    def __init__(
        self,
        port_name: str | SerialLike,
        progress: Progress = lambda step, share: None,
        say: Say = say_nothing,
        consent: Consent | None = None,
    ) -> None:
        """Take hold of the board. `flash` and `uninstall` each close its port when they end."""
        self._progress = progress
        self.installer = Installer(
            port_name, lambda step, share: progress(step, WRITING_SHARE * share), say, consent
        )

    def flash(self, schemes: Sequence[str] = (), source_only: bool = False) -> Flashed:
        """Install the named schemes, or else every one that fits."""
        with self.installer as installer:
            target = installer.target
            image = Image(target, source_only)
            result = Flashed(
                installer.remote.device, target.machine, target.micropython, image.form
            )
            needed = list(dict.fromkeys(schemes)) or integer_schemes()[:1]
            essential = _essential_files(image, needed, result)
            optional = {} if schemes else _optional_files(image, needed, result)
            without_room = installer.install(essential, image.main(), extras=optional)
            result.left_out |= dict.fromkeys(without_room, NO_ROOM)
            result.schemes = [name for name in (*needed, *optional) if name not in without_room]
            for name in self._try_schemes(result, needed):
                installer.remote.remove(list(optional[name]))
            kept = [files for name, files in optional.items() if name in result.schemes]
            result.flash_bytes = sum(map(size_of, [essential, *kept])) + len(image.main())
            result.backup, result.port = installer.backup, installer.remote.device
            installer.restart()
        return result

    def uninstall(self) -> str:
        """Remove the agent and bring the user's main.py back. Return what was done, in words."""
        with self.installer as installer:
            done = installer.uninstall()
            installer.restart()
        return done

    def _try_schemes(self, result: Flashed, needed: list[str]) -> list[str]:
        """Run the schemes for some slots. Return the optional ones that the board cannot run."""
        # Only a flat board is short enough of memory for one scheme to fail where another ran.
        names = needed if self.installer.target.has_folders else list(result.schemes)
        self.installer.remote.let_go()
        line, unfit = Line(self.installer.connection), []
        for number, name in enumerate(names):
            share = WRITING_SHARE + (1 - WRITING_SHARE) * number / len(names)
            self._progress(f"trying {name}", share)
            try:
                _try_scheme(line, name, result.form)
            except Unfit as error:
                if name in needed:
                    raise
                unfit.append(name)
                result.schemes.remove(name)
                result.left_out[name] = str(error)
        result.warning = line.start_trouble and started_by_hand(line)
        return unfit


def _essential_files(image: Image, needed: list[str], result: Flashed) -> Files:
    files = image.firmware()
    for name in needed:
        try:
            files |= image.scheme(name)
        except Unsupported as error:
            raise BadInput(f"{result.board} cannot run {name}: {error}") from error
    return files


def _optional_files(image: Image, needed: list[str], result: Flashed) -> dict[str, Files]:
    optional = {}
    # A micro:bit V1 has no room for all, and must not lose one that a flash used to give it.
    released_first = sorted(integer_schemes(), key=lambda name: name not in RELEASED_KEYS)
    for name in (name for name in released_first if name not in needed):
        try:
            optional[name] = image.scheme(name)
        except Unsupported as error:
            result.left_out[name] = str(error)
    return optional


def _try_scheme(line: Line, name: str, form: Form) -> None:
    for _ in range(TRIALS):
        try:
            start_agent(line)
            Board(line, trial_device(name))
            return
        except NeedsFlash as error:
            other_way = "; try --source" if form == "mpy" and "mpy" in error.trouble else ""
            raise Unfit(f"{error.trouble}, though its files are intact{other_way}") from error
        except BoardLost as error:
            trouble = f"{error}; check its supply, and any watchdog or timer that boot.py starts"
        except BoardFailed as error:
            trouble = f"raised {error}"
    raise TsraError(f"in each of {TRIALS} trials, the board on {line.device} {trouble}")


def trial_device(scheme_name: str) -> DeviceSetup:
    device = {"name": "trial", "scheme": scheme_name, "arrival": 0.7, "deadline": 2, "success": 1}
    return plan_of(resolve({"slots": 1000, "device": [device]})).devices[0]
