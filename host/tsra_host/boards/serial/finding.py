"""Finds the port that a name means, and waits for it."""

from tsra_host.boards.serial import ports
from tsra_host.boards.serial.connection import BoardUnplugged, Connection, say_nothing
from tsra_host.boards.serial.diagnosis import why_no_prompt
from tsra_host.boards.serial.ports import PortAbsent, PortName, Say
from tsra_host.boards.serial.prompt import NoPrompt, knock
from tsra_host.errors import BadInput

TURN_S = 1.0  # how long each port gets before the next is disturbed


def connect(port_name: str, say: Say = say_nothing, waits_for_port: bool = True) -> Connection:
    """Open a port. Where the name may mean several, that is the first with MicroPython on it."""
    settings = PortName.parse(port_name)
    wait_s = settings.wait_s if waits_for_port else 0
    silent: dict[str, Connection] = {}  # kept open, since opening may reset a board
    try:
        return ports.patiently(lambda: _first_to_answer(settings, silent, say), wait_s, say)
    except PortAbsent:
        if not silent:
            raise
        raise NoPrompt(_none_answers(list(silent.values()))) from None
    finally:
        for connection in silent.values():
            connection.close()


def _first_to_answer(settings: PortName, silent: dict[str, Connection], say: Say) -> Connection:
    devices = ports.devices_named(settings.name)
    if len(devices) == 1 and settings.name != "auto" and not silent:
        return Connection(ports.open_device(devices[0], settings), settings, say)
    refusals = []
    for device in devices:
        try:
            if device not in silent:
                silent[device] = Connection(ports.open_device(device, settings), settings, say)
            if _answers(silent[device]):
                return silent.pop(device)
        except BoardUnplugged:
            silent.pop(device).close()
        except BadInput as error:
            refusals.append(error)
    if len(refusals) == len(devices):
        raise refusals[0]
    raise PortAbsent(f"no MicroPython answers on {', '.join(devices)}")


def _answers(connection: Connection) -> bool:
    give_up_at = connection.now_s + TURN_S
    while connection.now_s < give_up_at:
        if knock(connection):
            return True
    return False


def _none_answers(connections: list[Connection]) -> str:
    likeliest = max(connections, key=lambda connection: bool(connection.heard))
    return (
        f"no MicroPython answers on {', '.join(each.device for each in connections)}; `tsra boards`"
        f" shows every port. As for {likeliest.device}, {why_no_prompt(likeliest)}"
    )
