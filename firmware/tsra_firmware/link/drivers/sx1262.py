"""Semtech's SX1262, for LoRa. Only `start` allocates. Sections are those of its datasheet."""

from time import sleep_ms, sleep_us

from machine import SPI, Pin

from tsra_firmware.link import settings
from tsra_firmware.link.drivers import SPOILED, SX1262_WAKE_US
from tsra_firmware.link.frames import MOST_FRAME_BYTES, put
from tsra_firmware.radio.ticks import ticks_add, ticks_diff, ticks_us

WAKE_US = SX1262_WAKE_US
POLL_US = 500
BUSY_US = 100_000  # far longer than any command takes
FALL_ASLEEP_US = 500  # 13.1.1: it must not be woken sooner

# Commands, with the parameters that never change
SLEEP_WARM = b"\x84\x04"
STANDBY = b"\x80\x00"
STANDBY_WITH_CRYSTAL = b"\x80\x01"
TRANSMIT = b"\x83\x00\x00\x00"
RECEIVE_FOR_EVER = b"\x82\xff\xff\xff"
CLEAR_FLAGS = b"\x02\x03\xff"
WRITE_BUFFER = b"\x0e\x00"
GET_PACKET_TYPE = b"\x11"
GET_FLAGS = b"\x12"
GET_BUFFER_STATUS = b"\x13"
GET_PACKET_STATUS = b"\x14"
GET_STRENGTH = b"\x15"
GET_ERRORS = b"\x17"
LORA = 1

RX_DONE = 0x02
CRC_ERROR = 0x40
CRYSTAL_ERROR = 0x20

SYNC_WORD = 0x0740
IQ_POLARITY = 0x0736
TX_MODULATION = 0x0889
TX_CLAMP = 0x08D8
WIDEST = 6  # the code for 500 kHz

spi = SPI(
    settings.SPI_PIN,
    4_000_000,
    sck=Pin(settings.SCK_PIN),
    mosi=Pin(settings.MOSI_PIN),
    miso=Pin(settings.MISO_PIN),
)
select = Pin(settings.CS_PIN, Pin.OUT, value=1)
reset = Pin(settings.RESET_PIN, Pin.OUT, value=1)
busy = Pin(settings.BUSY_PIN, Pin.IN, Pin.PULL_UP)  # so that a missing module looks busy
dio1 = Pin(settings.DIO1_PIN, Pin.IN, Pin.PULL_DOWN)

air = bytearray(MOST_FRAME_BYTES)
starts_of_air = [memoryview(air)[:length] for length in range(MOST_FRAME_BYTES + 1)]
reply = bytearray(3)  # the status, and two bytes
register = bytearray(4)
read_buffer = bytearray(b"\x1e\x00\x00")
# A preamble of 8, a header, the length, a CRC, and standard IQ. Erratum 15.3 is for no header.
shape = bytearray(b"\x8c\x00\x08\x00\x00\x01\x00")
LENGTH = 4

state = bytearray(2)
ASLEEP = 0
BROKEN = 1


def start() -> str:
    state[ASLEEP] = state[BROKEN] = 0
    reset(0)
    sleep_ms(1)
    reset(1)
    sleep_ms(5)
    command(STANDBY)
    if state[BROKEN]:
        return "its BUSY line stays high; is the module fitted, and are `busy` and `reset` right?"
    if read_register(SYNC_WORD) != 0x14:
        return broken("it does not answer; are `spi`, `sck`, `mosi`, `miso` and `cs` right?")
    configure()
    command(GET_ERRORS, None, reply)
    if reply[2] & CRYSTAL_ERROR:
        return broken("its oscillator does not start; is `tcxo_volts` right?")
    command(b"\x82\x00\x00\x40")  # listen for a millisecond, which ends in a flag
    sleep_ms(20)
    if not dio1():
        return broken("its DIO1 line stays low; is `dio1` right?")
    command(CLEAR_FLAGS)
    command(STANDBY)
    return broken("its DIO1 line stays high; is `dio1` right?") if dio1() else ""


def configure() -> None:
    command(b"\x96\x01")  # the DC-DC converter
    if settings.TCXO >= 0:
        command(bytes((0x97, settings.TCXO, 0, 1, 64)))  # powered from DIO3, with 5 ms to start
    command(b"\x07\x00\x00")  # clear the errors of a start without the TCXO
    command(b"\x89\x7f")  # calibrate
    command(b"\x9d\x01")  # DIO2 drives the antenna's switch
    command(bytes((0x8A, LORA)))
    command(b"\x98" + settings.IMAGE_BAND)
    frequency = bytearray(b"\x86\x00\x00\x00\x00")
    put(frequency, 1, 4, settings.FREQUENCY)
    command(frequency)
    command(b"\x95\x04\x07\x00\x01")  # the amplifier, for up to 22 dBm
    command(bytes((0x8E, settings.POWER & 0xFF, 4)))
    command(bytes((0x8B, settings.SPREADING_FACTOR, settings.BANDWIDTH, 1, settings.LOW_RATE)))
    command(shape)
    command(b"\x8f\x00\x00")  # both directions use the buffer from its start
    # Sent, received, a bad header, a bad CRC and a time-out. The preamble's flag has false alarms.
    command(b"\x08\x02\x63\x02\x63\x00\x00\x00\x00")
    write_register(TX_CLAMP, read_register(TX_CLAMP) | 0x1E)  # erratum 15.2
    write_register(IQ_POLARITY, read_register(IQ_POLARITY) | 4)  # erratum 15.4


def broken(why: str) -> str:
    state[BROKEN] = 1
    return why


def is_broken() -> bool:
    return state[BROKEN] == 1


def command(
    head: "bytes | bytearray", data: "memoryview | None" = None, into: "object" = None
) -> None:
    if state[ASLEEP]:
        state[ASLEEP] = 0
        select(0)
        sleep_us(100)
        select(1)
    if busy():
        give_up_at = ticks_add(ticks_us(), BUSY_US)
        while not state[BROKEN] and busy():
            sleep_us(200)
            state[BROKEN] = ticks_diff(ticks_us(), give_up_at) > 0
    if not state[BROKEN]:
        select(0)
        spi.write(head)
        if data is not None:
            spi.write(data)
        if into is not None:
            spi.readinto(into)
        select(1)


def read_register(address: int) -> int:
    register[0], register[3] = 0x1D, 0
    put(register, 1, 2, address)
    command(register, None, reply)
    return reply[0]


def write_register(address: int, value: int) -> None:
    register[0], register[3] = 0x0D, value
    put(register, 1, 2, address)
    command(register)


def prepare(length: int) -> None:
    command(STANDBY_WITH_CRYSTAL)
    command(GET_PACKET_TYPE, None, reply)
    if reply[1] != LORA:  # it has reset itself, as after a dip in its supply
        state[BROKEN] = 1
    shape[LENGTH] = length
    command(shape)
    command(CLEAR_FLAGS)


def load(length: int) -> None:
    prepare(length)
    others = read_register(TX_MODULATION) & ~4  # erratum 15.1
    write_register(TX_MODULATION, others if settings.BANDWIDTH == WIDEST else others | 4)
    command(WRITE_BUFFER, starts_of_air[length])


def fire(length: int) -> None:
    command(TRANSMIT)
    sleep_us(settings.AIRTIME_US[length])
    give_up_at = ticks_add(ticks_us(), BUSY_US)
    while not state[BROKEN] and not dio1():
        sleep_us(POLL_US)
        state[BROKEN] = ticks_diff(ticks_us(), give_up_at) > 0


def listen() -> None:
    prepare(MOST_FRAME_BYTES)
    command(RECEIVE_FOR_EVER)


def received() -> int:
    if state[BROKEN] or not dio1():
        return 0
    command(GET_FLAGS, None, reply)
    flags = reply[2]
    command(CLEAR_FLAGS)
    command(GET_BUFFER_STATUS, None, reply)
    length = reply[1]
    if flags & (RX_DONE | CRC_ERROR) != RX_DONE or not 0 < length <= MOST_FRAME_BYTES:
        return SPOILED
    read_buffer[1] = reply[2]
    command(read_buffer, None, starts_of_air[length])
    return length


def strength() -> int:
    command(GET_PACKET_STATUS, None, reply)
    return reply[1] >> 1


def loudest(span_us: int) -> int:
    """Its frames outlast any doubt about their start, so one sample at the end will do."""
    sleep_us(span_us)
    command(GET_STRENGTH, None, reply)
    return reply[1] >> 1


def switch_off() -> None:
    if not state[ASLEEP]:
        command(STANDBY)
        command(SLEEP_WARM)
        sleep_us(FALL_ASLEEP_US)
        state[ASLEEP] = 1
