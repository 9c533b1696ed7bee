"""The SX1262's LoRa commands, flags and registers, as in its datasheet's section 13."""

import enum
from typing import NamedTuple


class Mode(enum.IntEnum):
    """By its code in the status byte."""

    SLEEP = 0
    STANDBY_RC = 2
    STANDBY_XOSC = 3
    RX = 5
    TX = 6


class Flag(enum.IntEnum):
    TX_DONE = 0x01
    RX_DONE = 0x02
    HEADER_VALID = 0x10
    CRC_ERROR = 0x40
    TIMEOUT = 0x200


class Command(NamedTuple):
    name: str
    parameters: int | None  # bytes; None where the number may vary
    modes: tuple[Mode, ...]  # in which it may be given


ON_RC = (Mode.STANDBY_RC,)
IDLE = (*ON_RC, Mode.STANDBY_XOSC)
AWAKE = (*IDLE, Mode.RX, Mode.TX)

COMMANDS = {
    0x84: Command("SetSleep", 1, IDLE),
    0x80: Command("SetStandby", 1, AWAKE),
    0x83: Command("SetTx", 3, IDLE),
    0x82: Command("SetRx", 3, (*IDLE, Mode.RX)),
    0x96: Command("SetRegulatorMode", 1, ON_RC),
    0x89: Command("Calibrate", 1, ON_RC),
    0x98: Command("CalibrateImage", 2, ON_RC),
    0x95: Command("SetPaConfig", 4, IDLE),
    0x0D: Command("WriteRegister", None, AWAKE),
    0x1D: Command("ReadRegister", None, AWAKE),
    0x0E: Command("WriteBuffer", None, AWAKE),
    0x1E: Command("ReadBuffer", None, AWAKE),
    0x08: Command("SetDioIrqParams", 8, AWAKE),
    0x12: Command("GetIrqStatus", None, AWAKE),
    0x02: Command("ClearIrqStatus", 2, AWAKE),
    0x9D: Command("SetDio2AsRfSwitchCtrl", 1, IDLE),
    0x97: Command("SetDio3AsTcxoCtrl", 4, ON_RC),
    0x86: Command("SetRfFrequency", 4, IDLE),
    0x8A: Command("SetPacketType", 1, ON_RC),
    0x11: Command("GetPacketType", None, AWAKE),
    0x8E: Command("SetTxParams", 2, IDLE),
    0x8B: Command("SetModulationParams", None, IDLE),
    0x8C: Command("SetPacketParams", None, IDLE),
    0x8F: Command("SetBufferBaseAddress", 2, IDLE),
    0xC0: Command("GetStatus", None, AWAKE),
    0x13: Command("GetRxBufferStatus", None, AWAKE),
    0x14: Command("GetPacketStatus", None, AWAKE),
    0x15: Command("GetRssiInst", None, (Mode.RX,)),
    0x17: Command("GetDeviceErrors", None, AWAKE),
    0x07: Command("ClearDeviceErrors", 2, AWAKE),
}

LORA = 1
WARM_START = 4
CONTINUOUS = 0xFFFFFF
TIMER_STEP_US = 15.625
CRYSTAL_ERROR = 0x20
BANDWIDTHS_KHZ = {4: 125, 5: 250, 6: 500}

SYNC_WORD = 0x0740
IQ_POLARITY = 0x0736
TX_MODULATION = 0x0889
TX_CLAMP = 0x08D8
REGISTERS_AT_RESET = {
    SYNC_WORD: 0x14,
    SYNC_WORD + 1: 0x24,
    IQ_POLARITY: 0x0D,
    TX_MODULATION: 0x04,
    TX_CLAMP: 0xC8,
}
