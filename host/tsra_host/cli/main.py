"""The `tsra` command."""

import gc
import importlib
import io
import os
import sys

import click

from tsra_agent import VERSION
from tsra_emulator.system import reader_has_gone
from tsra_host.errors import EXIT_FAILED, EXIT_INTERRUPTED, TsraError, printable

# The module that holds each command, in the order that help lists them.
COMMANDS = {
    "demo": "demo",
    "examples": "examples",
    "run": "run",
    "simulate": "simulate",
    "report": "report",
    "replay": "replay",
    "boards": "boards",
    "flash": "boards",
    "serve": "serve",
    "send": "serve",
    "revoke": "serve",
    "plan": "plan",
    "bound": "bound",
    "sweep": "sweep",
    "reproduce": "reproduce",
    "ap": "run",
    "agent": "agent",
    "bridge": "bridge",
    "keygen": "keygen",
}


# The commands that cannot run without an extra.
EXTRAS = dict.fromkeys(("simulate", "plan", "sweep", "reproduce"), "study") | {"serve": "serve"}
EXTRAS_HELP = 'A name in brackets is an extra, as in: python -m pip install "tsra[study]"'


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"tsra_host.cli.{COMMANDS[cmd_name]}")
        command: click.Command = getattr(module, cmd_name)
        if extra := EXTRAS.get(cmd_name):
            command.epilog = f'Needs an extra: python -m pip install "tsra[{extra}]"'
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = []
        for name in COMMANDS:
            command = self.get_command(ctx, name)
            mark = f" [{EXTRAS[name]}]" if name in EXTRAS else ""
            rows.append((name, command.get_short_help_str(limit=200) + mark if command else ""))
        with formatter.section("Commands"):
            formatter.write_dl(rows)


@click.group(
    cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]}, epilog=EXTRAS_HELP
)
@click.version_option(VERSION, prog_name="tsra")
def tsra() -> None:
    """Learn when to send on a shared, slotted radio channel. Start with: tsra demo"""


def main() -> None:
    # Our matrices are small, so BLAS threads only fight over the cores. Children inherit this.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = tsra.main(prog_name="tsra", standalone_mode=False)
        sys.stdout.flush()
    except click.ClickException as error:
        error.show()
        status = error.exit_code
    except (click.Abort, KeyboardInterrupt):
        status = EXIT_INTERRUPTED
    except TsraError as error:
        click.echo(f"error: {printable(error)}", err=True)
        status = error.exit_status
    except OSError as error:
        if not reader_has_gone(error):
            place = f"{error.filename}: " if error.filename else ""
            click.echo(f"error: {printable(f'{place}{error.strerror or error}')}", err=True)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or the flush at exit would fail again
        status = EXIT_FAILED
    if "numba" in sys.modules:
        gc.freeze()  # collecting its objects at exit would take a fifth of a short command
    sys.exit(status or 0)
