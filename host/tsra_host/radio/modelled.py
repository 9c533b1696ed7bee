"""A scenario's gateway and devices as modelled micro:bits, on a modelled radio."""

import struct
from collections.abc import Callable, Sequence
from random import Random

from tsra_emulator.microbit.air import Air
from tsra_emulator.microbit.board import Microbit
from tsra_emulator.microbit.cable import Cable
from tsra_emulator.microbit.cpu import Fault
from tsra_emulator.microbit.firmware import read_hex
from tsra_emulator.microbit.links import ScenarioLinks
from tsra_emulator.microbit.v2.board import MicrobitV2
from tsra_firmware.radio import frames
from tsra_host.boards.emulators.processes import microbit_hex, microbit_v2_hex
from tsra_host.boards.install.installer import Installer
from tsra_host.boards.serial.connection import Connection
from tsra_host.errors import BadInput, TsraError
from tsra_host.radio.flashing import FlashedRole, Role, device_role, flash_role, gateway_role
from tsra_host.radio.network import AnyNetwork, Network
from tsra_host.scenario import plan_of
from tsra_host.scenario.seeds import seed_words

CLOCK_ERROR_PPM = 100
CELSIUS = (17, 25)
FIRST_LEAD_IN_SLOT = 1 << 27


def stock_board(kind: type[Microbit] = Microbit) -> Microbit:
    """Return a board with MicroPython and no files."""
    firmware = microbit_v2_hex() if kind is MicrobitV2 else microbit_hex()
    try:
        return kind(read_hex(firmware, kind.CHIP))
    except ValueError as error:
        raise BadInput(str(error)) from error


def board_class(image: bytes) -> type[Microbit]:
    return MicrobitV2 if len(image) == MicrobitV2.CHIP.image_bytes else Microbit


def flash_modelled(role: Role, board: Microbit | None = None) -> tuple[bytes, FlashedRole]:
    """Put a board, or a new V1, through the real flasher. Return its flash memory."""
    board = board or stock_board()
    with Installer(HostCable(board)) as installer:
        flashed = flash_role(installer, role)
    return board.image(), flashed


def flash_network(
    network: Network, reading: str | None, say: Callable[[str], None] = lambda text: None
) -> list[bytes]:
    """Return the flash memory of the gateway, then of each device."""
    addresses = range(len(network.scenario.devices))
    roles = [gateway_role(network), *(device_role(network, at, reading) for at in addresses)]
    images = []
    for role in roles:
        image, flashed = flash_modelled(role)
        say(
            f"Flashed a modelled micro:bit as {role.name}: {flashed.free_heap:,} bytes of heap free"
        )
        images.append(image)
    return images


def slot_in(beacon: bytes) -> int | None:
    """Return the slot that a beacon opens, or None in the lead-in."""
    words = struct.unpack(f"<{frames.BEACON_WORDS}H", beacon)
    slot: int = words[frames.SLOT_HIGH] << frames.WORD_BITS | words[frames.SLOT_LOW]
    return slot if slot < FIRST_LEAD_IN_SLOT else None


def seeded_board(seed: int, position: int, image: bytes, ppm: float | None = None) -> Microbit:
    random = Random(str(seed_words(seed, position, "board")))
    drawn_ppm = random.uniform(-CLOCK_ERROR_PPM, CLOCK_ERROR_PPM)
    own_seed, celsius = random.getrandbits(32), random.uniform(*CELSIUS)
    return board_class(image)(image, own_seed, drawn_ppm if ppm is None else ppm, celsius)


class ModelledNetwork:
    """All boards power up together, each with a clock error and a temperature from the seed."""

    def __init__(
        self,
        network: AnyNetwork,
        images: list[bytes],
        links: type[ScenarioLinks] = ScenarioLinks,
        errors_ppm: Sequence[float] = (),
        slot_of: Callable[[bytes], int | None] | None = slot_in,
    ) -> None:
        """`images` and any `errors_ppm` are the gateway's, then each device's."""
        boards = [
            seeded_board(network.scenario.seed, at, image, errors_ppm[at] if errors_ppm else None)
            for at, image in enumerate(images)
        ]
        self.gateway, *self.devices = boards
        plan = plan_of(network.scenario)
        self.links = links(plan, self.gateway, dict(enumerate(self.devices)), slot_of)
        self.air = Air(boards, self.links)

    def connection(self) -> Connection:
        """The boards run while this is read."""
        return Connection(HostCable(self.gateway, self.air))


class HostCable(Cable):
    """Words the model's faults for a user, and keeps the air's list of frames from growing."""

    def __init__(self, board: Microbit, air: Air | None = None) -> None:
        super().__init__(board, air)
        self._frames = air.frames if air else []

    def read(self, size: int = 1) -> bytes:
        self._frames.clear()
        try:
            return super().read(size)
        except Fault as fault:
            raise TsraError(f"the model stopped at what it cannot run: {fault}") from fault
