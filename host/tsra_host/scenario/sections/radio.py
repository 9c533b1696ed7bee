"""The [radio] table: a board, and settings that are legal in its region."""

from collections.abc import Sequence

from tsra_emulator.sx1262.airtime import Modulation
from tsra_firmware.link import frames
from tsra_host.profiles.boards import BOARDS, Profile
from tsra_host.profiles.regions import REGIONS, Band, Region
from tsra_host.profiles.timing import DUTY_MARGIN, Timing
from tsra_host.scenario.model import Radio, Value
from tsra_host.scenario.sections.table import Table, shown, suggestion

LORA_KEYS = ("region", "spreading_factor", "bandwidth_khz", "pins", "tcxo_volts")
RADIO_KEYS = ("board", "frequency_mhz", "power_dbm", "keys", *LORA_KEYS)
PINS = ("spi", "sck", "mosi", "miso", "cs", "reset", "busy", "dio1", "battery")
TCXO_VOLTS = (1.6, 1.7, 1.8, 2.2, 2.4, 2.7, 3.0, 3.3)  # in the order of the chip's codes
MICROBIT_DBM = (-30, -20, -16, -12, -8, -4, 0, 4)  # by MicroPython's `power`
LORA_DBM = (-9, 22)
USUAL_LORA_DBM = 14
LONGEST_SLOT_MS = 120_000  # so that a slot and its margins fit MicroPython's `ticks_diff`


def resolve_radio(top: Table) -> Radio | None:
    if "radio" not in top.values:
        return None
    table = Table(top.table("radio", '{ board = "pico-sx1262" }'), f"{top.place}: radio")
    table.allow_only(RADIO_KEYS)
    table.required("board", '"pico-sx1262"')
    board = table.choice("board", BOARDS, "")
    if not isinstance(keys := table.values.get("keys", True), bool):
        table.refuse("keys", f"{shown(keys)} is not usable; write true or false")
    return (_lora if BOARDS[board].is_lora else _microbit)(table, board, keys)


def timing_of(radio: Radio) -> Timing:
    modulation = None
    if radio.spreading_factor and radio.bandwidth_khz:
        modulation = Modulation(radio.spreading_factor, radio.bandwidth_khz)
    return Timing(BOARDS[radio.board], modulation, radio.duty_cycle)


def slot_ms_on(radio: Radio, top: Table) -> float:
    timing = timing_of(radio)
    least = max(timing.legal_slot_ms, timing.fitting_slot_ms)
    if least > LONGEST_SLOT_MS:
        top.refuse(
            "radio",
            f"at a duty cycle of {radio.duty_cycle:.1%}, slots would last {least / 1000:.0f} s;"
            " lower spreading_factor, or leave frequency_mhz out",
        )
    slot_ms = top.optional_number("slot_ms", 0.1, LONGEST_SLOT_MS) or least
    if slot_ms < timing.legal_slot_ms and radio.duty_cycle < 1:
        top.refuse(
            "slot_ms",
            f"{radio.region} allows a duty cycle of {100 * radio.duty_cycle:g}% at"
            f" {radio.frequency_mhz:g} MHz, and each slot has a beacon of"
            f" {timing.beacon_us / 1000:.1f} ms; write at least {least}",
        )
    if slot_ms < least:
        top.refuse("slot_ms", f"a beacon, a frame and the boards' work need at least {least}")
    return float(slot_ms)


def value_bytes(values: Sequence[Value]) -> int:
    return -(-sum(value.bits for value in values) // 8)


def frame_bytes(values: Sequence[Value], has_commands: bool, guided: bool) -> int:
    """Return the size of a usual frame, which has no counters and no error."""
    return frames.EXTRAS + 4 * guided + has_commands + value_bytes(values) + frames.TAG_BYTES


def check_duty_cycle(entry: Table, radio: Radio, slot_ms: float, size: int, rate: float) -> None:
    """`rate` is the entry's most packets a slot. Retries are held back on the board."""
    airtime_ms = timing_of(radio).airtime_us(size) / 1000
    most = DUTY_MARGIN * radio.duty_cycle * slot_ms / airtime_ms
    if min(rate, 1) > most:
        key = "period" if "period" in entry.values else "arrival"
        fix = f"at least {int(1 / most) + 1}" if key == "period" else f"at most {most - 5e-4:.3f}"
        entry.refuse(
            key,
            f"{radio.region} allows a duty cycle of {100 * radio.duty_cycle:g}%, and each frame"
            f" lasts {airtime_ms:.1f} ms; write {fix}",
        )


def _microbit(table: Table, board: str, keys: bool) -> Radio:
    for key in LORA_KEYS:
        if key in table.values:
            table.refuse(key, f"is for LoRa, and {board} has its own 2.4 GHz radio; remove it")
    frequency = table.whole("frequency_mhz", table.values.get("frequency_mhz", 2476), 2401, 2482)
    power_dbm = int(_one_of(table, "power_dbm", MICROBIT_DBM, 0, "its radio has few levels"))
    return Radio(board, None, None, None, frequency, power_dbm, 1, {}, 0, keys)


def _lora(table: Table, board: str, keys: bool) -> Radio:
    if "region" not in table.values:
        known = " or ".join(f'"{name}"' for name in REGIONS)
        table.refuse("region", f"missing, and nothing is sent without one; add region = {known}")
    if (name := table.text("region", table.values["region"]).upper()) not in REGIONS:
        table.refuse("region", f"{shown(name)} is unknown; {suggestion(name, REGIONS)}")
    region, profile = REGIONS[name], BOARDS[board]
    rule, widths = f"in {name}, {region.bandwidth_rule}", region.bandwidths_khz
    bandwidth_khz = int(_one_of(table, "bandwidth_khz", widths, widths[0], rule))
    frequency_mhz, band = _channel(table, name, region, bandwidth_khz)
    power_dbm = table.whole("power_dbm", table.values.get("power_dbm", USUAL_LORA_DBM), -100, 100)
    if power_dbm > band.most_dbm < LORA_DBM[1]:
        table.refuse("power_dbm", f"{name} allows {band.most_dbm} dBm from {band}; write that")
    factor = table.whole("spreading_factor", table.values.get("spreading_factor", 7), 5, 12)
    return Radio(
        board=board,
        region=name,
        spreading_factor=factor,
        bandwidth_khz=bandwidth_khz,
        frequency_mhz=frequency_mhz,
        power_dbm=table.whole("power_dbm", power_dbm, *LORA_DBM),
        duty_cycle=band.duty_cycle,
        pins=_pins(table, profile),
        tcxo_volts=_one_of(
            table, "tcxo_volts", (0, *TCXO_VOLTS), profile.tcxo_volts, "the chip has few levels"
        ),
        keys=keys,
    )


def _one_of(table: Table, key: str, choices: Sequence[float], default: float, rule: str) -> float:
    value = table.number(key, table.values.get(key, default), -1000, 10**6)
    if value not in choices:
        nearest = min(choices, key=lambda choice: abs(choice - value))
        table.refuse(key, f"{value:g} is not possible: {rule}; the nearest is {nearest:g}")
    return value


def _channel(table: Table, name: str, region: Region, bandwidth_khz: int) -> tuple[float, Band]:
    wanted = table.optional_number("frequency_mhz", 1, 10**10) or region.frequency_mhz
    centres = ((band.nearest_mhz(wanted, bandwidth_khz), band) for band in region.bands)
    nearest, band = min(((mhz, b) for mhz, b in centres if mhz), key=lambda c: abs(c[0] - wanted))
    if abs(nearest - wanted) > 1e-6:
        table.refuse(
            "frequency_mhz",
            f"in {name} the whole {bandwidth_khz} kHz channel must lie in one band, such as {band};"
            f" the nearest is {nearest:.10g}",
        )
    return wanted, band


def _pins(table: Table, profile: Profile) -> dict[str, int]:
    given = Table(table.table("pins", "{ cs = 5 }"), f"{table.place}: pins")
    given.allow_only(PINS)
    pins = {**profile.pins, **{k: given.whole(k, pin, 0, 48) for k, pin in given.values.items()}}
    for name in given.values:
        others = [key for key in pins if pins[key] == pins[name] and key not in (name, "spi")]
        if others and name != "spi":
            given.refuse(name, f"pin {pins[name]} is {others[0]}'s too; give each its own")
    return pins
