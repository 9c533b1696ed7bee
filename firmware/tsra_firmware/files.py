"""What the flasher asks of a board. It is sent through the REPL, and never installed."""

import os
import sys

PIECE = 40


def answer(value: object) -> None:
    """Print a value in numbered pieces with sums, so that a timer's print spoils only one."""
    text = repr(value)
    count = (len(text) + PIECE - 1) // PIECE
    for number in range(count):
        piece = "%d/%d %s" % (number, count, text[number * PIECE : number * PIECE + PIECE])
        print("<%s %d>" % (piece, sum(bytes(piece, "utf8"))))


def has_module(name: str) -> bool:
    try:
        __import__(name)
    except ImportError:
        return False
    return True


def identify() -> "tuple[object, ...]":
    about = sys.implementation
    machine = getattr(about, "_machine", "")
    if not machine and hasattr(os, "uname"):
        machine = os.uname().machine
    version = about.version[0], about.version[1], about.version[2]
    mpy = getattr(about, "_mpy", 0) & 0xFF
    return machine, sys.platform, version, mpy, hasattr(os, "mkdir"), has_module("microbit")


def walk(folder: str) -> "list[str]":
    """Return the paths under a folder, each folder after its contents and ending in "/"."""
    paths = []
    for name in os.listdir(folder):
        path = folder + "/" + name
        paths += walk(path) if os.stat(path)[0] & 0x4000 else [path]
    return paths + [folder + "/"]


def survey(own_folder: str) -> "list[str]":
    names = os.listdir()
    return names + (walk(own_folder) if own_folder in names else [])


def check(path: str, most: int) -> "tuple[int, int, int]":
    """Return the size and Adler-32 sums of a file's start. They need no big ints or `hashlib`."""
    size, high, low = 0, 0, 1
    with open(path, "rb") as file:
        block = file.read(64)
        while block:
            for byte in block:
                if size != most:
                    size += 1
                    low = (low + byte) % 65521
                    high = (high + low) % 65521
            block = file.read(64)
    return size, high, low


def copy(source: str, target: str) -> None:
    with open(source, "rb") as old, open(target, "wb") as new:
        block = old.read(64)
        while block:
            new.write(block)
            block = old.read(64)
