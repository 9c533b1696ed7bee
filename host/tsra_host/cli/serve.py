"""`tsra serve`, `tsra send` and `tsra revoke`."""

import json
import math
import os
from pathlib import Path
from typing import Any

import click

from tsra_host.cli.options import PATH, say
from tsra_host.cli.radio import MODELLED, refuse_unused
from tsra_host.errors import EXIT_FAILED, BadInput, printable, require_extra

LONGEST_LIFE_S = 30 * 86_400


class Amount(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return self.fail("it is not a number", param, ctx) if math.isnan(number) else number


def require_serve_extra() -> None:
    require_extra("serve", "paho", "waitress", "jinja2")


def show_address(address: str) -> None:
    click.echo(f"Page: {address}")


@click.command()
@click.argument("scenario", type=PATH)
@click.option("--radio", required=True, metavar="PORT", help="The gateway's port, or 'modelled'.")
@click.option("--mqtt", metavar="URL", help="mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS.")
@click.option("--mqtt-password-file", type=PATH, metavar="FILE", help="Or set TSRA_MQTT_PASSWORD.")
@click.option(
    "--mqtt-ca", type=PATH, metavar="FILE", help="Trust this certificate, not the system's."
)
@click.option("--http", metavar="HOST:PORT", help="Where the page is. Default: 127.0.0.1:8750.")
@click.option("--out", type=PATH, metavar="DIR", help="Store here, not beside the scenario.")
@click.option("--keep-days", type=Amount(1, 10**5), metavar="N", help="Default: 400.")
@click.option("--speed", type=Amount(1e-3, 10**9), metavar="N", help="Of the model. Default: 1.")
@click.option("--print-unit", is_flag=True, help="Print a systemd unit for this command, and exit.")
def serve(scenario: Path, print_unit: bool, **options: Any) -> None:
    """Run a radio network without end, into a page and MQTT."""
    require_serve_extra()
    from tsra_host.service import starting
    from tsra_host.service.broker_address import broker_address
    from tsra_host.service.web import place_of

    radio, mqtt = options["radio"], options["mqtt"]
    secrets = {name: options[name] for name in ("mqtt_password_file", "mqtt_ca")}
    if radio != MODELLED:
        refuse_unused("is for --radio modelled", speed=options["speed"])
    if mqtt is None:
        refuse_unused("needs --mqtt", **secrets)
    if options["http"] is not None:
        place_of(options["http"])
    settings = starting.Settings(
        scenario,
        None if radio == MODELLED else radio,
        options["out"],
        None if mqtt is None else broker_address(mqtt, *secrets.values()),
        options["http"],
        **{name: options[name] for name in ("speed", "keep_days") if options[name]},
    )
    if not print_unit:
        starting.serve(settings, say, show_address)
        return
    from tsra_host.scenario import load_scenario
    from tsra_host.service.unit import unit_of

    load_scenario(scenario)
    if settings.broker and settings.broker.password and not options["mqtt_password_file"]:
        raise BadInput("anyone can read a unit, so give the password with --mqtt-password-file")
    if os.path.lexists(radio):
        options["radio"] = Path(radio)
    arguments = [str(scenario.absolute())]
    for name, value in sorted(options.items()):
        text = value.absolute() if isinstance(value, Path) else value
        arguments += [f"--{name.replace('_', '-')}", str(text)] * (value is not None)
    click.echo(unit_of(scenario.stem, arguments), nl=False)


@click.command()
@click.argument("scenario", type=PATH)
@click.argument("device")
@click.argument("assignments", nargs=-1, required=True, metavar="NAME=VALUE...")
@click.option(
    "--expires",
    type=Amount(1, LONGEST_LIFE_S),
    metavar="SECONDS",
    help="Default: ten minutes, or three of the device's periods if that is longer.",
)
def send(scenario: Path, device: str, assignments: tuple[str, ...], expires: float | None) -> int:
    """Give a command to a served device, and wait for its fate.

    SCENARIO may also be the service's folder. A sleeper takes one command with each packet.
    """
    from tsra_host.service import sending

    status, life_ms = 0, round(1000 * expires) if expires else None
    for command in sending.send(scenario, device, sending.wishes_in(assignments), life_ms):
        fate = ": ".join(filter(None, (command.state, command.reason)))
        click.echo(printable(f"{device} {command.name}={json.dumps(command.value)}: {fate}"))
        status = status if command.state == "done" else EXIT_FAILED
    return status


@click.command()
@click.argument("scenario", type=PATH)
@click.argument("device")
def revoke(scenario: Path, device: str) -> None:
    """Shut a lost or stolen board out of its network."""
    from tsra_host.link.keys import changing_keys, keys_path, load_keys
    from tsra_host.scenario.sections.table import suggestion

    members = load_keys(keys_path(scenario)).members
    if device not in members:
        raise BadInput(f"the network has no device {device!r}; {suggestion(device, members)}")
    with changing_keys(keys_path(scenario)) as keys:
        keys.revoke(device)
    say(f"{device} is refused as soon as the gateway is served. A new flash gives it a new key.")
