"""A network's private file: its id, its master key, and what each name was flashed as."""

import codecs
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Self

import msgspec
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from filelock import FileLock
from msgspec import Meta, Struct

from tsra_firmware.link import frames
from tsra_host.errors import BadInput
from tsra_host.scenario.model import Value

FORMAT = 1
KEY_BYTES = 16
STARTS_PER_GATEWAY = 1 << 14  # each flash of a gateway gets its own run of epochs
MOST_GATEWAYS = (1 << 24) // STARTS_PER_GATEWAY
KEPT_FLASHES = 4  # the gateway may still hold frames from before a flash


class Flash(Struct, frozen=True):
    """What a board was given."""

    values: tuple[Value, ...]
    commands: tuple[Value, ...]
    digest: int  # of all its settings


class Member(Struct):
    address: Annotated[int, Meta(ge=0, lt=frames.MOST_ADDRESSES)]
    # Of the one board that is admitted under the name. 0 before its first flash, or once revoked.
    generation: Annotated[int, Meta(ge=0, le=frames.MOST_GENERATION)] = 0
    flashes: dict[int, Flash] = {}  # by generation
    revoked: int = 0  # the last generation that was

    @property
    def flash(self) -> Flash | None:
        return self.flashes.get(self.generation)


class Keys(Struct):
    format: int
    network: Annotated[int, Meta(ge=0, le=0xFFFF)]
    master: Annotated[bytes, Meta(min_length=KEY_BYTES, max_length=KEY_BYTES)]
    gateways: Annotated[int, Meta(ge=0)] = 0  # flashed so far
    slot_ms: float | None = None  # of the last of them
    members: dict[str, Member] = {}

    @classmethod
    def drawn(cls) -> Self:
        return cls(FORMAT, 2 + secrets.randbelow(0xFFFE), secrets.token_bytes(KEY_BYTES))

    def __repr__(self) -> str:
        return f"<the keys of network {self.network}>"

    def enrol(self, names: Iterable[str], most_devices: int) -> None:
        """Give each new name the next address. None is ever given twice."""
        for name in names:
            self.members.setdefault(name, Member(len(self.members)))
        if len(self.members) > most_devices:
            raise BadInput(
                f"the network has had {len(self.members):,} names, and this board's gateway serves"
                f" {most_devices:,}; use old names again, or start a new network"
            )

    def issue(self, name: str, flash: Flash) -> int:
        """Return a generation, and so a key, that no board has had. It is not yet admitted."""
        member = self.members[name]
        generation = max(member.flashes, default=0) + 1
        if generation > frames.MOST_GENERATION:
            raise BadInput(f"{name} has been flashed too often; give it a new name")
        kept = {*sorted(member.flashes)[1 - KEPT_FLASHES :], member.generation}
        member.flashes = {at: old for at, old in member.flashes.items() if at in kept}
        member.flashes[generation] = flash
        return generation

    def revoke(self, name: str) -> None:
        member = self.members[name]
        member.generation, member.revoked = 0, max(member.flashes, default=0)

    def issue_epochs(self) -> range:
        if self.gateways == MOST_GATEWAYS:
            raise BadInput("the gateway has been flashed too often; start a new network")
        self.gateways += 1
        return range((self.gateways - 1) * STARTS_PER_GATEWAY, self.gateways * STARTS_PER_GATEWAY)


def derived_key(master: bytes, number: int, purpose: int) -> bytes:
    """One AES block, as the gateway works it out."""
    encryptor = Cipher(algorithms.AES(master), modes.ECB()).encryptor()
    return encryptor.update(number.to_bytes(KEY_BYTES - 1) + bytes([purpose]))


def keys_path(scenario: Path) -> Path:
    return scenario.with_suffix(".keys")


def load_keys(path: Path) -> Keys:
    """No error quotes the file."""
    try:
        text = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    except FileNotFoundError:
        raise BadInput(
            f"there is no {path}. The first `tsra flash --radio` makes it; if that was on another"
            " computer, copy it from there"
        ) from None
    try:
        if msgspec.json.decode(text, type=_AnyFormat).format > FORMAT:
            raise BadInput(f"{path} is from a later tsra; upgrade this one")
        return msgspec.json.decode(text, type=Keys)
    except (msgspec.DecodeError, UnicodeDecodeError):
        raise BadInput(
            f"{path} is damaged. Bring back its latest copy, or delete it and flash every board"
        ) from None


@contextmanager
def changing_keys(path: Path, may_create: bool = False) -> Iterator[Keys]:
    """The change is on the disk before the block is left, and so before a board has it."""
    with FileLock(path.with_name(f".{path.name}.lock")):
        keys = Keys.drawn() if may_create and not path.exists() else load_keys(path)
        yield keys
        draft = path.with_name(f".{path.name}.partial")
        draft.unlink(missing_ok=True)
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(msgspec.json.format(msgspec.json.encode(keys)) + b"\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


class _AnyFormat(Struct):
    format: int
