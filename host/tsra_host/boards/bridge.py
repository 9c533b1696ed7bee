"""Carries one board's slots between its serial port and the access point."""

import contextlib
import sys
from collections.abc import Callable, Collection

from tsra_emulator.counting import Counting
from tsra_emulator.network.link import Link, LinkError, LinkRefused, Welcome
from tsra_emulator.network.protocol import CUT_OFF, HASTY_REPORT_WAIT_S
from tsra_host.boards.board import Board, failure_hint
from tsra_host.boards.line import BoardFailed, BoardLost, Line
from tsra_host.boards.ports import lasting_name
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


class Bridge:
    def __init__(self, link: Link, port_name: str, say: Callable[[str], None]) -> None:
        self._link = link
        self._port_name = port_name
        self._say = say

    def run(
        self,
        claim: str | int,
        allowed_schemes: Collection[str] | None = None,
        on_wait: Callable[[], None] = lambda: None,
        on_join: Callable[[Board], None] = lambda board: None,
    ) -> str | None:
        """Serve a device until its run ends. Return the reason if it ended early."""
        try:
            with Line(self._port_name) as line:
                self._port_name = lasting_name(line.device)
                welcome = self._link.hello([claim], on_wait)
                if allowed_schemes is not None:  # None trusts the access point: it is the launcher
                    check_allowed(welcome.devices[0].scheme, allowed_schemes)
                try:
                    board = Board(line, welcome.devices[0], bool(welcome.slot_ms))
                except (BoardLost, BoardFailed) as error:
                    raise TsraError(_trouble(line, error)) from error
                on_join(board)
                return self._serve_and_rejoin(board, welcome)
        except LinkRefused as error:
            raise BadInput(str(error)) from error
        except LinkError as error:
            raise TsraError(str(error)) from error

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
            board = self._await_return(board)
            try:
                self._link.hello([board.setup.address])
            except LinkRefused:  # the run, or this device's part in it, is over
                board.line.close()
                return reason
            self._say(f"{board.setup.name}: the board is back, on {board.line.device}")

    def _serve(self, board: Board, welcome: Welcome) -> str | None:
        link, line = self._link, board.line
        line.patience_s = SHARE_OF_TIME_OUT * welcome.timeout_s
        line.retry_after_s = max(QUICKEST_RETRY_S, ROUND_TRIPS_BEFORE_RETRY * board.round_trip_s)
        if welcome.slot_ms:
            # A lost frame costs its slot. It is still sent again, so that the board's account of
            # that slot reaches the access point, as a late answer.
            line.retry_after_s = max(CUT_OFF * welcome.slot_ms / 1000, 2 * board.round_trip_s)
            line.patience_s = max(REAL_TIME_PATIENCE_S, 4 * line.retry_after_s)
        link.ready()
        beacon = link.next_beacon()
        board.start_at(beacon.slot, Counting(welcome.count_slots, link.counts))
        while not beacon.end:
            frame = board.step(beacon.slot, beacon.feedback)
            link.answer(beacon.slot, [frame] if frame else [])
            beacon = link.next_beacon()
        line.retry_after_s = max(QUICKEST_RETRY_S, ROUND_TRIPS_BEFORE_RETRY * board.round_trip_s)
        board.finish(beacon.slot, beacon.feedback)
        wait_s = min(welcome.timeout_s, HASTY_REPORT_WAIT_S) if beacon.reason else welcome.timeout_s
        link.reports({board.setup.address: board.report(SHARE_OF_TIME_OUT * wait_s)})
        return beacon.reason

    def _await_return(self, lost: Board) -> Board:
        """Try the port until the board is ready again, or the access point has gone."""

        def try_port() -> None:
            with contextlib.suppress(TsraError), contextlib.ExitStack() as stack:
                line = stack.enter_context(Line(self._port_name))
                board = Board(line, lost.setup, real_time=True)
                stack.pop_all()
                raise _BoardIsBack(board)

        try:
            while True:
                self._link.next_beacon(on_wait=try_port)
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
