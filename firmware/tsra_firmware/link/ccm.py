"""AES-CCM as in RFC 3610, in place, with a nonce of 13 bytes. Nothing here allocates.

A message is the bytes of a buffer from `first` to `end`, with its tag after them. Those before
`hidden` are authenticated, and not encrypted; there may be up to 255 of them.
"""

from tsra_firmware.link.frames import TAG_BYTES, put
from tsra_firmware.link.port import CIPHER, CLEAR, block, encrypt
from tsra_firmware.link.settings import NETWORK_ID

NONCE_BYTES = 13
HAS_HEADER = 64
TWO_LENGTH_BYTES = 1

nonce = bytearray(NONCE_BYTES)


def set_nonce(purpose: int, epoch: int, slot: int, boot: int) -> None:
    nonce[0] = purpose
    put(nonce, 1, 2, NETWORK_ID)
    put(nonce, 3, 3, epoch)
    put(nonce, 6, 4, slot)
    put(nonce, 10, 3, boot)


def seal(buffer: bytearray, first: int, hidden: int, end: int) -> None:
    authenticate(buffer, first, hidden, end)
    for index in range(TAG_BYTES):
        buffer[end + index] = block[CIPHER + index]
    apply_stream(buffer, hidden, end)


def unseal(buffer: bytearray, first: int, hidden: int, end: int) -> bool:
    """Return whether the message is authentic. If not, its hidden bytes are rubbish."""
    apply_stream(buffer, hidden, end)
    authenticate(buffer, first, hidden, end)
    difference = 0
    for index in range(TAG_BYTES):
        difference |= buffer[end + index] ^ block[CIPHER + index]
    return difference == 0


def authenticate(buffer: bytearray, first: int, hidden: int, end: int) -> None:
    flags = TAG_BYTES - 2 << 2 | TWO_LENGTH_BYTES
    encrypt_nonce(flags | HAS_HEADER if hidden > first else flags, end - hidden)
    absorb(buffer, first, hidden, 2)
    absorb(buffer, hidden, end, 0)


def absorb(buffer: bytearray, at: int, end: int, place: int) -> None:
    """Chain some bytes into the MAC. From a `place` of 2, their length goes before them."""
    while at < end:
        if CLEAR != CIPHER:
            for index in range(16):
                block[CLEAR + index] = block[CIPHER + index]
        if place:
            block[CLEAR + 1] ^= end - at
        for index in range(CLEAR + place, CLEAR + min(16, place + end - at)):
            block[index] ^= buffer[at]
            at += 1
        encrypt()
        place = 0


def apply_stream(buffer: bytearray, hidden: int, end: int) -> None:
    encrypt_nonce(TWO_LENGTH_BYTES, 0)
    for index in range(TAG_BYTES):
        buffer[end + index] ^= block[CIPHER + index]
    for index in range(end - hidden):
        if not index & 15:
            encrypt_nonce(TWO_LENGTH_BYTES, 1 + (index >> 4))
        buffer[hidden + index] ^= block[CIPHER + (index & 15)]


def encrypt_nonce(flags: int, number: int) -> None:
    block[CLEAR] = flags
    for index in range(NONCE_BYTES):
        block[CLEAR + 1 + index] = nonce[index]
    block[CLEAR + 14] = number >> 8
    block[CLEAR + 15] = number & 0xFF
    encrypt()
