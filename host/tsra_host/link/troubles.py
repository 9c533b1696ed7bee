"""Puts into words what is wrong with a network."""

from collections.abc import Iterator

from tsra_firmware.link import frames, lines
from tsra_host.analysis.warnings import some_of
from tsra_host.link.lines import Frame, Status
from tsra_host.link.network import LinkNetwork
from tsra_host.link.session import Session

NO_BOARD = "No board yet"
RIVAL = "Another gateway with this network's keys is on the air. Switch one of them off."
FOREIGN = (
    "The gateway hears frames that are forged, replayed or another network's. They change nothing,"
    " but they take air time; another frequency_mhz may help."
)
FULL = "The gateway is full, and acknowledges nothing until its readings have been stored."
RADIO_FAULT = "The gateway's radio stopped answering, and was restarted. Check its supply."


def flash_line(name: str) -> str:
    return f"tsra flash PORT --radio FILE --as {name}"


def of_gateway(network: LinkNetwork, status: Status) -> str | None:
    if status.network != network.keys.network:
        return f"the gateway is another network's, or has other keys: {flash_line('gateway')}"
    if status.digest != network.digest:
        return (
            "the gateway has other radio settings or slots than the file; flash every board again"
        )
    return None


def between(before: Status, after: Status) -> Iterator[str]:
    if before.epoch == after.epoch:
        yield from [RIVAL] * (after.rivals != before.rivals)
        yield from [FOREIGN] * (after.rejected != before.rejected)
        yield from [RADIO_FAULT] * (after.radio_faults != before.radio_faults)


def of_missing_boards(network: LinkNetwork) -> str | None:
    revoked = {name for name, member in network.keys.members.items() if member.revoked}
    names = [name for name in network.devices if not network.flashed(name) and name not in revoked]
    return f"{some_of(names)}. Flash each: {flash_line('NAME')}" if names else None


def of_flash(network: LinkNetwork, name: str) -> str | None:
    member, wanted = network.keys.members.get(name), network.flash_for(network.devices[name])
    if not member or not member.flash:
        return f"It is revoked: {flash_line(name)}" if member and member.revoked else None
    if member.flash.values != wanted.values or member.flash.commands != wanted.commands:
        return (
            f"Its board keeps the values and commands that it was flashed with: {flash_line(name)}"
        )
    if member.flash != wanted:
        return f"Its board has other settings than the file: {flash_line(name)}"
    return None


def of_refused(session: Session, frame: Frame) -> str | None:
    """Return None for a frame that the gateway refused only until it is told better."""
    if frame.verdict == lines.FULL:
        return FULL
    if session.is_admitted(frame):
        return None
    name, member = session.members.get(frame.address, (None, None))
    if not member:
        return (
            "A board has this network's keys, and the key file does not know it. Is it an old copy?"
        )
    if frame.boot == frames.COPY:
        return f"Two boards have the name {name}: one has a copy of its files, and is refused."
    if frame.generation <= member.revoked:
        return f"{name} is revoked, and still sends. It is refused."
    if frame.generation == member.generation:
        return f"{name} is no longer in the file, and still sends. It is refused."
    if frame.generation < member.generation:
        return f"Two boards have the name {name}: the one that was flashed first is refused."
    return None  # its flash is just ending


def of_silence(port: str, session: Session) -> str:
    if session.reader.complaint:
        return f"the gateway on {port} cannot start: {session.reader.complaint}"
    return f"no gateway answers on {port}; flash one: {flash_line('gateway')}"
