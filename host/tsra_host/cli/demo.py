"""`tsra demo`."""

import shlex
import textwrap
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import click

from tsra_host.cli.examples import MANUAL_EXAMPLES
from tsra_host.cli.options import run_options, say, show_outcome
from tsra_host.cli.radio import MODELLED, json_lines_option, refuse_unused, run_on_radio

if TYPE_CHECKING:
    from tsra_host.scenario import Scenario

EXAMPLES = Path(__file__).parent.parent / "examples"
PAPERS_EXAMPLE = "two-devices"
SERVED = "greenhouse"
SERVED_SPEED = 20
BOARD_SLOTS = 10_000


@click.command()
@click.argument(
    "example",
    type=click.Choice(
        sorted([SERVED, *(path.stem for path in EXAMPLES.glob("*.toml"))]), case_sensitive=False
    ),
    required=False,
)
@click.option("--show", is_flag=True, help="Print the scenario, to start your own from.")
@click.option("--board", is_flag=True, help="Run its last device on an emulated micro:bit.")
@click.option(
    "--radio", is_flag=True, help="Run it on modelled micro:bits and their radio. [radio]"
)
@json_lines_option
@run_options
def demo(
    example: str | None,
    show: bool,
    board: bool,
    radio: bool,
    json_lines: bool,
    out: Path | None,
    as_json: bool,
    quiet: bool,
    **overrides: int | None,
) -> int:
    """Run a bundled scenario; by default, the paper's two devices."""
    example = example or ("thermometers" if radio else PAPERS_EXAMPLE)
    path = (MANUAL_EXAMPLES if example == SERVED else EXAMPLES) / f"{example}.toml"
    if show:
        click.echo(path.read_text(encoding="utf-8"), nl=False)
        return 0
    if example == SERVED:
        unused = {"board": board, "json": as_json, "json_lines": json_lines, **overrides}
        refuse_unused(
            f"is for a run, and {SERVED} is served; see tsra run --radio modelled", **unused
        )
        return _serve(path, out)
    from msgspec.structs import replace

    from tsra_host.running.emulation import Emulation
    from tsra_host.scenario import load_scenario

    if board and overrides["slots"] is None and example != "real-time":
        overrides["slots"] = BOARD_SLOTS
    scenario = load_scenario(path, **overrides)
    if radio:
        refuse_unused("and --radio are two demos; give one", board=board)
        reading = EXAMPLES / "temperature.py"
        return run_on_radio(scenario, MODELLED, reading, json_lines, out, as_json, quiet)
    refuse_unused("needs --radio", json_lines=json_lines)
    with ExitStack() as stack:
        if board:
            from tsra_host.boards.emulators.demo import flashed_microbit

            *others, last = scenario.devices
            port = stack.enter_context(flashed_microbit(last.scheme))
            on_board = replace(last, runs_on="board", port=port, worker=len(others))
            scenario = replace(scenario, devices=[*others, on_board])
        outcome = Emulation(scenario, out, live_view=not quiet, say=say).run()
    status = show_outcome(outcome, as_json)
    if example == PAPERS_EXAMPLE and not status and not as_json:
        _explain_overload(scenario, outcome.summary["timely_throughput"])
    return status


def _serve(path: Path, out: Path | None) -> int:
    from tsra_host.cli.serve import require_serve_extra, show_address

    require_serve_extra()
    from tsra_host.service.starting import Settings, serve

    def show(address: str) -> None:
        show_address(address)
        say(f"Time runs at up to {SERVED_SPEED} times its pace. Ctrl-C stops it. Meanwhile, try:")
        say(f"  tsra send {shlex.quote(str(folder))} valve open=true")

    with TemporaryDirectory(prefix="tsra-") as scratch:
        folder = out or Path(scratch)
        serve(Settings(path, None, folder, speed=SERVED_SPEED), say, show)
    return 0


def _explain_overload(scenario: "Scenario", throughput: float) -> None:
    from tsra_host.bounds import bound_of

    text = (
        "The paper overloads this channel on purpose, so most packets must expire. What counts is"
        f" timely throughput: {throughput:.4f} here"
    )
    if bound := bound_of(scenario):
        text += f", or {throughput / bound:.0%} of the upper bound for any scheme ({bound:.4f})"
    text += ". For a fleet whose packets arrive, try: tsra demo factory"
    click.echo(f"\n{textwrap.fill(text, 79)}")
