"""What the flasher asks of a board. It is sent through the REPL, and never installed.

Every answer is one line that starts with "=", and holds a Python literal.
"""

import os
import sys


def answer(value: object) -> None:
    print("=" + repr(value))


def has_module(name: str) -> bool:
    try:
        __import__(name)
    except ImportError:
        return False
    return True


def identify() -> None:
    about = sys.implementation
    machine = getattr(about, "_machine", "")
    if not machine and hasattr(os, "uname"):
        machine = os.uname().machine
    version = about.version[0], about.version[1], about.version[2]
    mpy = getattr(about, "_mpy", 0) & 0xFF
    answer((machine, sys.platform, version, mpy, hasattr(os, "mkdir"), has_module("microbit")))


def walk(folder: str) -> "list[str]":
    """Return the paths under a folder, each folder after its contents and ending in "/"."""
    paths = []
    for name in os.listdir(folder):
        path = folder + "/" + name
        paths += walk(path) if os.stat(path)[0] & 0x4000 else [path]
    return paths + [folder + "/"]


def survey(own_folder: str, most: int) -> None:
    """Answer with the files, the agent's folder included, and the start of main.py."""
    names = os.listdir()
    answer(names + (walk(own_folder) if own_folder in names else []))
    if "main.py" in names:
        with open("main.py", "rb") as file:
            answer(file.read(most))
    else:
        answer(None)


def check(path: str) -> None:
    """Answer with the file's Adler-32 sums, which need no big ints and no `hashlib`."""
    low, high = 1, 0
    with open(path, "rb") as file:
        block = file.read(64)
        while block:
            for byte in block:
                low = (low + byte) % 65521
                high = (high + low) % 65521
            block = file.read(64)
    answer((high, low))


def copy(source: str, target: str) -> None:
    with open(source, "rb") as old, open(target, "wb") as new:
        block = old.read(64)
        while block:
            new.write(block)
            block = old.read(64)
