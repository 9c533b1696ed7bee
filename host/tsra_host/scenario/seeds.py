"""Every random choice of a run, derived by hashing the seed, a position and a purpose."""

import hashlib
import struct


def _hash(seed: int, position: int, purpose: str) -> bytes:
    return hashlib.blake2b(f"tsra/{seed}/{position}/{purpose}".encode(), digest_size=8).digest()


def seed_words(seed: int, position: int, purpose: str) -> list[int]:
    return list(struct.unpack("<4H", _hash(seed, position, purpose)))


def uniform(seed: int, position: int, purpose: str) -> float:
    """Return a number in [0, 1)."""
    return (int.from_bytes(_hash(seed, position, purpose), "little") >> 11) / (1 << 53)


def drawn_phase(seed: int, position: int, period: int) -> int:
    """Return the phase of a periodic device whose file gives none."""
    return int(period * uniform(seed, position, "phase"))
