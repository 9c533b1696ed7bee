"""The flat build, run by CPython, which is quick enough to reach a scheme's rare branches."""

import random
import textwrap
from pathlib import Path
from types import SimpleNamespace

import pytest

from boards.rig import setup_of
from support import integer_schemes
from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_emulator.channel.messages import Beacon
from tsra_emulator.devices.station import Device
from tsra_host.boards.build import sources
from tsra_host.boards.build.flat import flat_program, flat_source
from tsra_host.boards.build.image import Image, Target, installed_version, mpy_cross_version
from tsra_host.errors import BadInput
from tsra_host.schemes.table import load_scheme

PORT = "tsra_firmware.ports.microbit"
PICO = Target("Pico", "rp2", (1, 27, 0), mpy_cross_version(), True, False)


def flat_scheme(name):
    *paragraphs, last = (flat_source(PORT, None) + flat_source(PORT, name)).strip().split("\n\n")
    entries = []
    names = {last.partition(".")[0]: entries}
    for paragraph in [p for p in paragraphs if p.startswith("def ")] + [last]:
        exec(paragraph, names)
    return SimpleNamespace(create=load_scheme(name).create, decide=entries[0], observe=entries[1])


def assert_same_life(name, slots):
    setup, chance = setup_of(scheme=name, traffic="poisson"), random.Random(1)
    written, built = Device(setup, load_scheme(name)), Device(setup, flat_scheme(name))
    for slot in range(slots):
        other = chance.randrange(1, 50) if slot > slots // 4 else 1
        feedback = chance.choice([SILENCE, SILENCE, NACK, MISSED, 0, other, other])
        assert built.step(Beacon(slot, feedback)) == written.step(Beacon(slot, feedback))
    assert built.memory == written.memory


@pytest.mark.parametrize("name", integer_schemes())
def test_linking_and_inlining_change_no_decision(name):
    assert_same_life(name, 10_000)


def users_scheme(module, body):
    head = "from tsra_agent.schemes.aloha import DEFAULTS, create, observe\nINTEGER = True\n"
    Path(f"{module}.py").write_text(head + textwrap.dedent(body))
    return f"{module}:"


def test_names_that_clash_and_swaps_survive_inlining():
    body = """
        from tsra_agent import stream
        LIMIT = (1 << 15) - 2 * -3
        def mix(memory, a):
            b = stream.draw(memory)
            a, b = b, a
            memory[0], memory[1] = memory[1], memory[0]
            return a - b
        def decide(memory, queue):
            a, b = queue[0], 7
            c = mix(memory, b)
            return (a + b + c) % 65536 > LIMIT
    """
    name = users_scheme("clashing", body)
    assert flat_source(PORT, name).count("def ") == 2  # decide and observe
    assert_same_life(name, 500)


@pytest.mark.parametrize(
    ("module", "body", "reason"),
    [
        ("recursive", "def decide(m, q): return m[0] and decide(m, q)", "calls itself"),
        ("closure", "def decide(m, q): return (lambda: True)()", "not a plain function"),
        ("keywords", "def f(x): return x\ndef decide(m, q): return f(x=1)", "with keywords"),
        (
            "deep",
            "".join(f"def f{n}(m):\n while f{n + 1}(m): return 1\n" for n in range(4))
            + "f4 = len\ndef decide(m, q): return f0(m) > 0",
            "decide > f0 > f1 > f2 > f3 nest too deep",
        ),
    ],
)
def test_code_that_a_small_board_cannot_run_is_refused(module, body, reason):
    with pytest.raises(sources.Unsupported, match=reason):
        flat_source(PORT, users_scheme(module, body))


@pytest.mark.parametrize(("additions", "result"), [("", 2), ("DOUBLES = 0\nSTART = 5", 5)])
def test_a_program_takes_settings_and_drops_what_they_turn_off(additions, result, monkeypatch):
    source = """
        DOUBLES = 1
        START = 1
        def serve():
            if DOUBLES:
                return pow(START, 1) * 2
            return START
    """
    module = f"settable{result}"
    Path(f"{module}.py").write_text(textwrap.dedent(source))
    monkeypatch.syspath_prepend(Path.cwd())
    text, names = flat_program(module, {module: additions}), {}
    exec(text, names)
    assert names["serve"]() == result
    assert ("pow" in text) == (not additions)


@pytest.mark.parametrize("flag", [0, 1])
def test_a_fixed_word_settles_the_tests_that_it_leads(flag, monkeypatch):
    source = """
        def serve(words):
            if not words[0] and words[1]:
                return abs(words[1])
            return words[0] or words[1] or 9
    """
    Path(f"fixing{flag}.py").write_text(textwrap.dedent(source))
    monkeypatch.syspath_prepend(Path.cwd())
    text, built, written = flat_program(f"fixing{flag}", {}, {"words[0]": flag}), {}, {}
    exec(text, built)
    exec(textwrap.dedent(source), written)
    for words in [flag, 0], [flag, -4]:
        assert built["serve"](words) == written["serve"](words)
    assert ("abs" in text) == (not flag)


def test_a_host_only_scheme_is_refused():
    with pytest.raises(BadInput, match="dlma runs only on a host"):
        sources.entries_of("dlma")


@pytest.mark.parametrize(
    ("target", "form", "suffix"),
    [
        (PICO, "mpy", ".mpy"),
        (PICO._replace(mpy_version=PICO.mpy_version + 1), "source", ".py"),
        (PICO._replace(mpy_version=0, has_folders=False), "flat source", ".py"),
    ],
)
def test_a_board_gets_the_form_that_it_can_load(target, form, suffix):
    image = Image(target)
    files = {path: data for path, data in image.firmware().items() if not path.endswith("/")}
    assert image.form == form
    assert {Path(path).suffix for path in files} == {suffix}
    if suffix == ".py":
        text = b"".join(files.values())
        assert not [word for word in (b'"""', b"->", b": int", b"typing") if word in text]


def test_an_edited_launcher_is_the_users_own():
    main = Image(PICO).main()
    assert installed_version(main)
    assert installed_version(main + b"import mine\n") is None
