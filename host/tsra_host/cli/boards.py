"""`tsra boards` and `tsra flash`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tsra_agent import VERSION
from tsra_host.cli.options import PATH, json_option, print_json, say
from tsra_host.cli.radio import flash_radio_options, refuse_unused, roles_for, told_of_role
from tsra_host.errors import EXIT_FAILED, BadInput, TsraError, printable

if TYPE_CHECKING:
    from tsra_host.boards.install.flashing import Flashed, Progress
    from tsra_host.boards.install.listing import Listed
    from tsra_host.radio.flashing import FlashedRole


@click.command()
@click.argument("ports", nargs=-1, metavar="[PORT]...")
@click.option("--check", is_flag=True, help="Test each step, and print a report for a bug report.")
@click.option(
    "--radio", type=PATH, metavar="SCENARIO", help="Have --check test its radio's wiring."
)
@json_option
def boards(ports: tuple[str, ...], check: bool, radio: Path | None, as_json: bool) -> int:
    """List boards, with their MicroPython and agent versions.

    This looks at every USB serial port, or at the ports named. It restarts each board that is not
    in use. --check goes from port to prompt to file system to agent to round trip.
    """
    if check:
        return _check(ports or ("auto",), radio, as_json)
    refuse_unused("needs --check", radio=radio)
    _list(ports, as_json)
    return 0


def _check(ports: tuple[str, ...], radio: Path | None, as_json: bool) -> int:
    from dataclasses import asdict
    from functools import partial

    from tsra_host.boards.install.checking import check_board
    from tsra_host.link.wiring_check import check_wiring
    from tsra_host.scenario import load_scenario

    wiring = partial(check_wiring, load_scenario(radio)) if radio else None
    reports = [check_board(port, say, wiring) for port in ports]
    if as_json:
        print_json([asdict(report) for report in reports])
    else:
        click.echo(printable("\n\n".join(report.as_text() for report in reports)))
    return 0 if all(report.passed for report in reports) else EXIT_FAILED


def _list(ports: tuple[str, ...], as_json: bool) -> None:
    from tsra_host.boards.install.listing import list_boards
    from tsra_host.reports.terminal import make_console, table_of

    found = list_boards(ports)
    if as_json:
        print_json([board._asdict() for board in found])
    elif not found:
        click.echo(
            "No USB serial port was found. Plug a board in with a data cable, or try an emulated"
            " one: tsra demo --board"
        )
    else:
        header = ("Port", "Also", "Board", "MicroPython", "Agent", "Schemes")
        rows = [
            (
                board.port,
                " ".join(board.other_names),
                board.board or "?",
                board.micropython or "?",
                _agent_cell(board),
                " ".join(board.schemes),
            )
            for board in found
        ]
        make_console().print(table_of(header, rows, text_columns=len(header)))
        for board in found:
            if board.problem:
                click.echo(printable(f"! {board.problem}"))


@click.command()
@click.argument("ports", nargs=-1, required=True, metavar="PORT...")
@click.option(
    "--scheme", "schemes", multiple=True, metavar="NAME", help="Install it alone. Default: all."
)
@click.option("--source", is_flag=True, help="Send source, even where .mpy files would load.")
@click.option("--uninstall", is_flag=True, help="Remove the agent, and restore your main.py.")
@flash_radio_options
@json_option
def flash(
    ports: tuple[str, ...],
    schemes: tuple[str, ...],
    source: bool,
    uninstall: bool,
    radio: Path | None,
    as_json: bool,
    **of_radio: Any,
) -> int:
    """Install the agent on boards that already run MicroPython.

    PORT is a device such as /dev/ttyACM0 or COM3, or one of mpremote's names: auto, a0, u0, c3,
    id:SERIAL, rfc2217://HOST:PORT. Settings follow a comma, as in u0,rts=off,dtr=off,wait=30;
    wait is how many seconds the port and the board get to appear, 10 by default.

    Your own main.py is kept on the board under another name.
    """
    from dataclasses import asdict

    from tsra_host.boards.build.sources import entries_of
    from tsra_host.boards.install.flashing import Flasher
    from tsra_host.boards.install.parallel import Display, on_each_port

    if uninstall and (schemes or source):
        raise BadInput("--uninstall removes every scheme; leave --scheme and --source out")
    for name in schemes:
        entries_of(name)  # refuses a bad name before any board is touched

    if radio:
        refuse_unused(
            "does not go with --radio", scheme=schemes, source=source, uninstall=uninstall
        )
    roles = roles_for(ports, radio, **of_radio)

    display, flashers = Display(), {}

    def work(port: str, progress: "Progress") -> "Flashed | FlashedRole | str":
        flasher = flashers[port] = Flasher(port, progress, display.say, display.consent)
        if roles:
            with flasher.installer as installer:
                return roles[port](installer)
        return flasher.uninstall() if uninstall else flasher.flash(schemes, source)

    try:
        results = on_each_port(ports, work, display=display)
    except KeyboardInterrupt:
        for flasher in list(flashers.values()):
            if whereabouts := flasher.installer.whereabouts():
                say(whereabouts)
        raise
    documents = []
    for port, result in results.items():
        if isinstance(result, TsraError):
            say(f"error: {result}")
            documents.append({"port": port, "error": str(result)})
            continue
        documents.append(
            {"port": port, "done": result} if isinstance(result, str) else asdict(result)
        )
        if not as_json:
            click.echo(printable(_told(port, result)))
    if as_json:
        print_json(documents)
    return max(getattr(result, "exit_status", 0) for result in results.values())


def _agent_cell(board: "Listed") -> str:
    if board.agent:
        return board.agent + ", does not start" * (board.starts is False)
    return "none" if board.micropython else "?"


def _told(port: str, flashed: "Flashed | FlashedRole | str") -> str:
    from tsra_host.boards.install.flashing import Flashed

    if isinstance(flashed, str):
        return f"{port}: {flashed}."
    lines = _agent_lines(flashed) if isinstance(flashed, Flashed) else [told_of_role(flashed)]
    if flashed.backup:
        lines.append(
            f"  Your main.py is on the board as {flashed.backup}; `tsra flash {flashed.port}"
            " --uninstall` puts it back"
        )
    return "\n".join(lines)


def _agent_lines(flashed: "Flashed") -> list[str]:
    from tsra_host.boards.install.flashing import NO_ROOM

    lines = [
        f"{flashed.port}: agent {VERSION} answers on {flashed.board}, MicroPython"
        f" {flashed.micropython}",
        f"  Schemes: {', '.join(flashed.schemes)} ({flashed.flash_bytes:,} bytes, {flashed.form})",
        *(f"  Left out {name}: {reason}" for name, reason in flashed.left_out.items()),
    ]
    if NO_ROOM in flashed.left_out.values():
        lines.append("  To choose the schemes that get the room, name each with --scheme")
    if flashed.warning:
        lines.append(f"  Warning: {flashed.warning}")
    return lines
