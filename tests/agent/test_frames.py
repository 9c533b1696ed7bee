"""Call frames on the slot path, as mpy-cross sizes them.

MicroPython puts a frame of over 11 words on the heap (py/objfun.c). The builds that can run here
hide that: they have a locked heap, or a stack of their own for frames.
"""

import io
import pkgutil

import pytest

import tsra_agent.timetable
from support import integer_schemes
from tsra_emulator.compiler.linker import Linker
from tsra_host.boards.build.image import compiled
from tsra_host.boards.build.sources import entries_of, text_of

MOST_WORDS = 11
HANDLER_WORDS = 3

CLASS_MODULES = ("tsra_agent.agent", "tsra_agent.payloads")
OFF_THE_SLOT_PATH = {"<module>", "__init__", "_with_defaults", "_integer", "_count", "Agent"}
OFF_THE_SLOT_PATH |= {"Payloads", "counters", "save", "restore"}
SLOT_CALLS = [
    *(("tsra_agent.slot", name) for name in ("begin_slot", "end_slot", "skip_slot")),
    *(("tsra_agent.sleep", name) for name in ("quiet_slots", "sleep_through")),
    ("tsra_agent.deadline_queue", "renumber"),
    ("tsra_agent.traffic", "arrivals"),
    *(
        (f"tsra_agent.timetable.{module.name}", "next_gap")
        for module in pkgutil.iter_modules(tsra_agent.timetable.__path__)
    ),
]


def number(file):
    value = 0
    while (byte := file.read(1)[0]) & 0x80:
        value = value << 7 | byte & 0x7F
    return value << 7 | byte


def skip_object(file):
    kind = file.read(1)[0]
    if kind == 10:  # a tuple
        for _ in range(number(file)):
            skip_object(file)
    elif kind >= 5:  # text and bytes end in a zero; numbers do not
        file.read(number(file) + (kind <= 6))


def frames_in(file):
    """Yield the words of a function's frame, then those of the functions inside it."""
    header = number(file)
    code = iter(file.read(header >> 3))
    byte = next(code)  # xSSSSEAA, then xFSSKAED while x is set
    state, handlers, extra = byte >> 3 & 15, byte >> 2 & 1, 0
    while byte & 0x80:
        byte = next(code)
        state |= (byte & 0x30) << 2 * extra
        handlers |= (byte & 2) << extra
        extra += 1
    yield state + 1 + HANDLER_WORDS * handlers
    for _ in range(number(file) if header & 4 else 0):
        yield from frames_in(file)


def names_in(code):
    yield code.co_name
    for constant in code.co_consts:
        if hasattr(constant, "co_name"):
            yield from names_in(constant)


def frame_words(source):
    """Return each function's name and frame, from version 6 of the .mpy format."""
    file = io.BytesIO(compiled("module.py", source))
    assert file.read(4)[:2] == b"M\x06"
    names, objects = number(file), number(file)
    for _ in range(names):
        length = number(file)
        if not length & 1:  # or it is one of the built-in names
            file.read((length >> 1) + 1)
    for _ in range(objects):
        skip_object(file)
    # The file names some functions only by a number. Both compilers keep the source's order.
    return list(zip(names_in(compile(source, "module.py", "exec")), frames_in(file), strict=True))


def too_large_behind(*calls):
    linker = Linker({})
    for call in calls:
        linker.link(*call)
    modules = {name.rpartition(".")[0] for name in linker.definitions}
    frames = [(f"{m}.{name}", words) for m in modules for name, words in frame_words(text_of(m))]
    assert set(linker.definitions) & set(dict(frames))
    return {
        name: words for name, words in frames if name in linker.definitions and words > MOST_WORDS
    }


def test_a_frame_is_the_locals_the_stack_and_the_handlers():
    many = ", ".join(f"a{n}" for n in range(70))
    frames = dict(
        frame_words(
            f"def f(a, b): return a + b\ndef many({many}): return (1.5, b'x')\n"
            "def one(a):\n try: a()\n except: pass\n"
            "def two(a):\n try:\n  try: a()\n  except: pass\n except: pass\n"
        )
    )
    assert (frames["f"], frames["many"]) == (2 + 2, 70 + 1)
    assert frames["two"] - frames["one"] == HANDLER_WORDS


@pytest.mark.parametrize("name", integer_schemes())
def test_a_schemes_frames_stay_off_the_heap(name):
    assert too_large_behind(*entries_of(name)) == {}


def test_the_slots_frames_stay_off_the_heap():
    assert too_large_behind(*SLOT_CALLS) == {}


@pytest.mark.parametrize("module", CLASS_MODULES)
def test_the_agents_frames_stay_off_the_heap(module):
    frames = [each for each in frame_words(text_of(module)) if each[0] not in OFF_THE_SLOT_PATH]
    assert frames
    assert [(name, words) for name, words in frames if words > MOST_WORDS] == []
