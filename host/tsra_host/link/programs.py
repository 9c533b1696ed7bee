"""The files for a gateway, and for one device."""

import math
from functools import lru_cache

from msgspec.structs import replace

from tsra_emulator.sx1262.commands import BANDWIDTHS_KHZ
from tsra_firmware.link import frames, start_record
from tsra_firmware.radio.layout import STATE_FILE
from tsra_host.boards.build.flat import roomy_program
from tsra_host.boards.build.image import Files
from tsra_host.link.keys import derived_key
from tsra_host.link.network import LinkNetwork
from tsra_host.link.user_files import PROGRAM_MODULE, user_files
from tsra_host.profiles.timing import DUTY_MARGIN
from tsra_host.radio.programs import PROGRAM_FILE, agent_settings
from tsra_host.radio.state import Source, State, packed
from tsra_host.scenario import plan_of
from tsra_host.scenario.model import MAX_SLOTS, Device, Value
from tsra_host.scenario.planning import settings_of
from tsra_host.scenario.sections.radio import MICROBIT_DBM, TCXO_VOLTS, value_bytes

PACKAGE = "tsra_firmware.link"
IDENTITY_MODULE = "_tsra_3"  # apart, so that the devices of an entry share one program
HOUR_US = 3_600_000_000
IMAGE_BANDS = {"EU868": b"\xd7\xdb", "US915": b"\xe1\xe9"}  # by the datasheet's table 9-2

Settings = dict[str, object]


def gateway_files(network: LinkNetwork, epochs: range) -> Files:
    settings: Settings = {
        "MASTER_KEY": network.master_key,
        "ADDRESSES": network.profile.most_devices,
        "MOST_HELD": network.profile.held_frames,
    }
    return _files(network, "gateway", epochs, settings, [])


def device_files(network: LinkNetwork, device: Device, generation: int) -> Files:
    scenario = replace(network.scenario, slots=MAX_SLOTS)
    address = network.keys.members[device.name].address
    # Seeded by its address, or two boards that were flashed from one place would decide alike.
    setup = plan_of(scenario).devices[scenario.devices.index(device)]
    setup = setup._replace(settings=settings_of(device, address, scenario.seed, scenario.slots))
    if device.program:  # whose own events stand for these
        own_sources = [source for source in setup.timetable if source["kind"] != "burst"]
        setup = setup._replace(hazards_q28=[0], timetable=own_sources)
    state = State(setup)
    sources = list(state.sources)
    if state.traffic:
        state.traffic.append(0)
        sources.append(Source(f"{PACKAGE}.device", state.traffic, 1, "next_random_gap"))

    sender = address << frames.GENERATION_BITS | generation
    own_key = derived_key(network.master_key, sender, frames.FOR_FRAMES)
    identity = f"ADDRESS, GENERATION, OWN_KEY = {address}, {generation}, {own_key!r}\n"
    settings: Settings = {
        "SLEEPS": int(device.sleep),
        "FOLLOWS_CALLS": int(setup.guided),
        "QUEUE_WORDS": len(state.queue),
        "MEMORY_WORDS": len(state.memory),
        "PROGRAM": PROGRAM_MODULE,
        "HAS_PROGRAM": int(bool(device.program)),
        "HAS_COMMANDS": int(bool(device.commands)),
        "VALUES": tuple(map(_row_of, device.values)),
        "COMMANDS": tuple(map(_row_of, device.commands)),
        "VALUE_BYTES": value_bytes(device.values),
    }
    lines = agent_settings(device.scheme, sources)
    lines.append(f"from {IDENTITY_MODULE} import ADDRESS, GENERATION, OWN_KEY")
    files = _files(network, "device", range(frames.MOST_BOOT + 1), settings, lines)
    files |= {
        STATE_FILE: packed(state.queue, state.memory, *(source.words for source in sources)),
        f"{IDENTITY_MODULE}.py": identity.encode(),
    }
    return files | user_files(device)


def linked(network: LinkNetwork, module: str, entry: str, own: Settings, lines: list[str]) -> str:
    airtimes = [network.timing.airtime_us(size) for size in range(frames.MOST_FRAME_BYTES + 1)]
    settings = _shared_settings(network) | _radio_settings(network) | own
    lines = [*(f"{name} = {value!r}" for name, value in settings.items()), *lines]
    source = "\n".join([*lines, f"AIRTIME_US = array('i', {airtimes})"])
    return _linked(network.profile.driver, network.profile.port, module, entry, source)


@lru_cache(maxsize=16)
def _linked(driver: str, port: str, module: str, entry: str, settings: str) -> str:
    stand_ins = {
        f"{PACKAGE}.driver": f"{PACKAGE}.drivers.{driver}",
        f"{PACKAGE}.port": f"{PACKAGE}.ports.{port}",
    }
    return roomy_program(f"{PACKAGE}.{module}", stand_ins, {f"{PACKAGE}.settings": settings}, entry)


def _files(
    network: LinkNetwork, role: str, starts: range, own: Settings, lines: list[str]
) -> Files:
    program = linked(network, role, "serve", own | {"LAST_START": starts[-1]}, lines)
    record = start_record.record_text(starts[0], 0, start_record.UNUSED).encode()
    return {PROGRAM_FILE: program.encode()} | dict.fromkeys(start_record.FILES, record)


def _shared_settings(network: LinkNetwork) -> Settings:
    timing, profile, duty_cycle = network.timing, network.profile, network.radio.duty_cycle
    longest_us = timing.airtime_us(frames.MOST_FRAME_BYTES)
    return {
        "NETWORK_ID": network.keys.network,
        "DIGEST": network.digest,
        # A board with other timing has another key, so it stays silent.
        "BEACON_KEY": derived_key(network.master_key, network.digest, frames.FOR_BEACONS),
        "SLOT_US": network.slot_us,
        "SEND_US": timing.send_us,
        "JUDGE_AT_US": timing.judge_at_us,
        "JUDGE_US": profile.judge_us // 2,
        "GUARD_US": profile.guard_us,
        "CREDIT_US": math.ceil(DUTY_MARGIN * duty_cycle * network.slot_us),
        "MOST_CREDIT_US": max(int((1 - DUTY_MARGIN) * duty_cycle * HOUR_US), longest_us),
        "SLEEP_ERROR_PPM": profile.sleep_error_ppm,
        "SLEEP_WANDER_PPM": profile.sleep_wander_ppm,
    }


def _radio_settings(network: LinkNetwork) -> Settings:
    radio, modulation = network.radio, network.timing.modulation
    if not modulation:
        power = MICROBIT_DBM.index(radio.power_dbm)
        return {"FREQUENCY": round(radio.frequency_mhz) - 2400, "POWER": power}
    codes = {khz: code for code, khz in BANDWIDTHS_KHZ.items()}
    return {
        "FREQUENCY": round(radio.frequency_mhz * 2**25 / 32),
        "POWER": radio.power_dbm,
        "BANDWIDTH": codes[modulation.bandwidth_khz],
        "SPREADING_FACTOR": modulation.spreading_factor,
        "LOW_RATE": int(modulation.has_low_rate),
        "IMAGE_BAND": IMAGE_BANDS[str(radio.region)],
        "TCXO": TCXO_VOLTS.index(radio.tcxo_volts) if radio.tcxo_volts else -1,
        "BATTERY_PERCENT": round(100 * network.profile.battery_divider),
        **{f"{name.upper()}_PIN": pin for name, pin in radio.pins.items()},
    }


def _row_of(value: Value) -> tuple[str, float, float, int, int]:
    least, step = value.min, value.step or 0
    if value.is_whole:  # a board's floats have only 24 bits
        least, step = int(least), int(step)
    return value.name, least, step, value.levels, value.bits
