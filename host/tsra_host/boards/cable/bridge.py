"""Carries one board's slots between its serial port and the access point."""

import contextlib
import sys
from collections.abc import Callable, Collection

from tsra_emulator.channel.messages import Beacon
from tsra_emulator.devices.counters import Counting
from tsra_emulator.network.client import End, Link, LinkError, LinkRefused, Welcome
from tsra_emulator.network.protocol import CUT_OFF, HASTY_REPORT_WAIT_S
from tsra_host.boards.cable.board import Board, failure_hint
from tsra_host.boards.cable.line import BoardFailed, BoardLost, Line
from tsra_host.boards.cable.loading import started_by_hand
from tsra_host.boards.serial.connection import Connection, say_nothing
from tsra_host.boards.serial.finding import connect
from tsra_host.boards.serial.ports import PortAbsent, Say
from tsra_host.errors import BadInput, TsraError, printable
from tsra_host.running.child import keys_from_launcher, run_as_child
from tsra_host.schemes.table import check_allowed

QUICKEST_RETRY_S = 0.02
ROUND_TRIPS_BEFORE_RETRY = 4
REAL_TIME_PATIENCE_S = 2.0
SHARE_OF_TIME_OUT = 0.7  # the bridge knows better what went wrong, so it must give up first
SLOT_IN_ROUND_TRIPS = 2  # a missed slot costs the next one a second round trip


class _BoardIsBack(Exception):
    pass


class _NotYet(TsraError):
    """The board would keep a run waiting that does not need it yet."""


class Bridge:
    def __init__(self, link: Link, port_name: str, say: Callable[[str], None]) -> None:
        self._link = link
        self._port_name = port_name
        self._say = say
        self._trouble = ""  # what last kept the board away

    def run(
        self,
        claim: str | int,
        allowed_schemes: Collection[str] | None = None,
        on_wait: Callable[[], None] = lambda: None,
        on_join: Callable[[Board], None] = lambda board: None,
    ) -> str | None:
        """Serve a device until its run ends. Return the reason if it ended early."""
        is_launched = allowed_schemes is None  # then the access point is up, and trusted
        try:
            with contextlib.ExitStack() as stack:
                early = None if is_launched else stack.enter_context(self._connect(self._say))
                welcome = self._link.hello([claim], on_wait)
                setup = welcome.devices[0]
                if allowed_schemes is not None:
                    check_allowed(setup.scheme, allowed_schemes)
                if is_launched and welcome.slot_ms and setup.joins_at:
                    board = self._join_when_due(welcome)
                else:
                    board = self._join(early or self._connect(self._say), welcome)
                    self._link.ready()
                if board is None:
                    return self._trouble
                stack.enter_context(board.line)
                on_join(board)
                return self._serve_and_rejoin(board, welcome)
        except LinkRefused as error:
            raise BadInput(str(error)) from error
        except LinkError as error:
            raise TsraError(str(error)) from error

    def _connect(self, say: Say, waits_for_port: bool = True) -> Connection:
        connection = connect(self._port_name, say, waits_for_port)
        self._port_name = connection.lasting_name
        return connection

    def _join(self, connection: Connection, welcome: Welcome) -> Board:
        with contextlib.ExitStack() as stack:
            line = stack.enter_context(Line(connection))
            try:
                board = Board(line, welcome.devices[0], bool(welcome.slot_ms))
            except (BoardLost, BoardFailed) as error:
                raise TsraError(_trouble(line, error)) from error
            stack.pop_all()
        if line.start_trouble:
            self._say(f"warning: {started_by_hand(line)}")
        return board

    def _join_when_due(self, welcome: Welcome) -> Board | None:
        """Let the run begin without a board that keeps it waiting. None: it came too late."""

        def give_way(wait: str) -> None:
            raise _NotYet(wait.partition(": ")[2] or "its board is not ready")

        setup = welcome.devices[0]
        try:
            board = self._join(self._connect(give_way), welcome)
        except _NotYet as error:
            self._trouble = str(error)
        else:
            self._link.ready()
            return board
        self._say(f"{setup.name}: {self._trouble}; it is not due before slot {setup.joins_at:,}")
        self._link.ready()
        first = self._await_board(welcome)
        if isinstance(first, Board):
            return first
        if isinstance(first, Beacon):
            self._link.answer(first.slot, [])  # so that its gap begins after its join
        self._link.quit(self._trouble)
        return self._rejoin(welcome)

    def _serve_and_rejoin(self, board: Board, welcome: Welcome) -> str | None:
        self._check_slot_length(board, welcome.slot_ms)
        while True:
            try:
                with board.line:  # a dead port held open comes back under another name
                    return self._serve(board, welcome)
            except (BoardLost, BoardFailed) as error:
                reason = _trouble(board.line, error)
                self._link.quit(reason)
                if not welcome.slot_ms or isinstance(error, BoardFailed):
                    return reason
            self._say(f"{board.setup.name}: {reason}; it rejoins when it is back")
            if not (back := self._rejoin(welcome)):
                return reason
            board = back

    def _rejoin(self, welcome: Welcome) -> Board | None:
        """Wait for the board for as long as the access point is there, and claim its name again."""
        while not isinstance(board := self._await_board(welcome), Board):
            pass  # a beacon that was already on its way
        try:
            self._link.hello([board.setup.address])
        except LinkRefused:  # the run, or this device's part in it, is over
            board.line.close()
            return None
        self._link.ready()
        self._say(f"{board.setup.name}: the board is back, on {board.line.device}")
        return board

    def _serve(self, board: Board, welcome: Welcome) -> str | None:
        link, line = self._link, board.line
        line.patience_s = SHARE_OF_TIME_OUT * welcome.timeout_s
        line.retry_after_s = max(QUICKEST_RETRY_S, ROUND_TRIPS_BEFORE_RETRY * board.round_trip_s)
        if welcome.slot_ms:
            # A lost frame costs its slot. It is still sent again, so that the board's account of
            # that slot reaches the access point, as a late answer.
            line.retry_after_s = max(CUT_OFF * welcome.slot_ms / 1000, 2 * board.round_trip_s)
            line.patience_s = max(REAL_TIME_PATIENCE_S, 4 * line.retry_after_s)
        beacon = link.next_beacon()
        board.start_at(beacon.slot, Counting(welcome.count_slots, link.counts))
        while isinstance(beacon, Beacon):
            frame = board.step(beacon)
            link.answer(beacon.slot, [frame] if frame else [])
            beacon = link.next_beacon()
        line.retry_after_s = max(QUICKEST_RETRY_S, ROUND_TRIPS_BEFORE_RETRY * board.round_trip_s)
        board.finish(beacon.slot, beacon.feedback)
        wait_s = min(welcome.timeout_s, HASTY_REPORT_WAIT_S) if beacon.reason else welcome.timeout_s
        link.reports({board.setup.address: board.report(SHARE_OF_TIME_OUT * wait_s)})
        return beacon.reason

    def _await_board(self, welcome: Welcome) -> Board | Beacon | End:
        """Try the port until the board is ready, or a beacon comes."""

        def try_port() -> None:
            try:
                board = self._join(self._connect(say_nothing, waits_for_port=False), welcome)
            except TsraError as error:
                if str(error) != self._trouble and not isinstance(error, PortAbsent):
                    self._say(f"{welcome.devices[0].name}: {error}")
                self._trouble = str(error)
            else:
                raise _BoardIsBack(board)

        try:
            return self._link.next_beacon(on_wait=try_port)
        except _BoardIsBack as back:
            board: Board = back.args[0]
            return board

    def _check_slot_length(self, board: Board, slot_ms: float | None) -> None:
        round_trip_ms = 1000 * board.round_trip_s
        if slot_ms and slot_ms < SLOT_IN_ROUND_TRIPS * round_trip_ms:
            text = (
                f"slot_ms = {slot_ms:g} is too short for the link to {board.line.device}, whose"
                f" round trip is {round_trip_ms:.2f} ms; use at least"
                f" {int(SLOT_IN_ROUND_TRIPS * round_trip_ms) + 1}."
            )
            self._link.note(text)
            self._say(f"{board.setup.name}: {text}")


def _trouble(line: Line, error: TsraError) -> str:
    if isinstance(error, BoardFailed):
        return f"the board on {line.device} raised {error}; {failure_hint(error)}"
    return f"the board on {line.device} {error}"


def _main() -> None:
    endpoint, address, port_name = sys.argv[1:]
    with Link(endpoint, keys_from_launcher(), heartbeat=False) as link:
        Bridge(link, port_name, lambda text: print(printable(text), file=sys.stderr)).run(
            int(address)
        )


if __name__ == "__main__":
    run_as_child(_main)
