import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import ROOT, SENSOR, tsra
from tsra_host.errors import BadInput
from tsra_host.scenario import load_scenario, plan_of, resolve
from tsra_host.scenario.sections.device import DEVICE_KEYS, RUN_KEYS
from tsra_host.scenario.text.reading import parse_document

EXAMPLES = ROOT / "host/tsra_host/examples"
TEXT = (EXAMPLES / "two-devices.toml").read_text()


def load(data):
    Path("mine.toml").write_bytes(data if isinstance(data, bytes) else data.encode())
    return load_scenario("mine.toml")


@pytest.mark.parametrize(
    "data",
    [
        *(
            TEXT.encode(code)
            for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace("\n", "\r"),
        ("# l'été, \"a.b.c.d.e.f.g.h.i.j\n" + TEXT).encode("cp1252"),
        TEXT.replace("= 5", "= 5  # 表").encode("cp932"),
        TEXT.replace('"tsra"', '"TSRA"').replace('"aloha"', '" Aloha "'),
        TEXT.replace("100000", "1e5").replace("deadline = 5", "deadline = 5.0"),
    ],
    ids=range(12),
)
def test_the_way_a_file_was_saved_does_not_matter(data):
    assert load(data) == load(TEXT)


@pytest.mark.parametrize(
    ("old", "new", "key", "fix"),
    [
        ("arrival = 0.4", "arival = 0.4", "arival", "did you mean arrival"),
        ("slots =", "slot =", "slot", "did you mean slots"),
        ("success = 0.6", "success = 1.5", "success", "from 0 to 1"),
        ("success = 0.6", "success = 60", "success", "write 0.6"),
        ("success = 0.6", "success = nan", "success", "from 0 to 1"),
        ("success = 0.6", "success = 0,6", "success", "decimal point"),
        ("success = 0.6", 'success = "0,6"', "success", "decimal point"),
        ("success = 0.6", "success = [0,6]", "success", "decimals with a point"),
        ("success = 0.6", "success = true", "success", "not a number"),
        ("success = 0.6", "success = { uniform = [0.9, 0.1] }", "success", "[0.1, 0.9]"),
        ("slots = 100000", "slots = 100,000", "slots", "thousands"),
        ('"sensor"', '"legacy"', "name", "its own name"),
        ('"sensor"', '"a\\u001b[2J"', "name", "control character"),
        ('"tsra"', '"tsra"\nlog = "C:\\Users\\a.csv"', "log", "in single quotes"),
        ('"tsra"', "tsra", "scheme", "quotes"),
        ('"tsra"', '"tsar"', "scheme", "did you mean tsra"),
        ('"tsra"', '"nowhere:Thing"', "scheme", "PYTHONPATH"),
        ('"tsra"', '"tsra"\ntransmit = 0.5', "transmit", "a key of aloha"),
        ('"tsra"', '"tsra"\nseed = 2', "seed", "above the first [[device]]"),
        ('"tsra"', '"tsra"\nscheme = "tsra"', "scheme", "given twice"),
        ('"tsra"', '"tsra"\nalpha = 1e-6', "alpha", "round to 0"),
        ('"tsra"', '"tsra"\ncount = 1000000000000', "count", "50,000"),
        ('"tsra"', '"tsra"\ncount = 50000', "count", "the most is 50,000"),
        ('"tsra"', '"tsra"\njoins_at = 5\nleaves_at = 5', "leaves_at", "more than 5"),
        ('"tsra"', '"tsra"\nruns_on = "board"', "port", 'port = "auto"'),
        ('"tsra"', '"dlma"\nruns_on = "board"', "runs_on", "only on a host"),
        ('"tsra"', '"tsra"\nenergy = { volts = 3 }', "slot_ms", "missing"),
        ("deadline = 5\ns", "deadline = 1001\ns", "deadline", "1 to 1,000"),
        ("deadline = 5\ns", "deadline = 2.5\ns", "deadline", "whole number"),
        ("deadline = 5\ns", "s", "deadline", "missing"),
        (
            '"tsra"\narrival = 0.4\ndeadline = 5',
            '"fsra"\narrival = 0.4\ndeadline = 30',
            "deadline",
            "2^35 bytes",
        ),
    ],
)
def test_a_mistake_is_named_with_its_file_key_and_fix(old, new, key, fix):
    assert old in TEXT
    with pytest.raises(BadInput) as error:
        load(TEXT.replace(old, new))
    message = str(error.value)
    assert message.startswith("mine.toml: ") and key in message and fix in message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "add a [[device]]"),
        ("#\nname = '# caf\xe9'".encode("cp1252"), "line 2 is not UTF-8; save the file as UTF-8"),
        (b"\n" + b"a . 'b'." * 50_000 + b"c = 1", "line 2 has a key of more than 8 parts"),
        (b"[" + b"a." * 50_000 + b"a]", "more than 8 parts"),
        (b"slots = 0x" + b"f" * (1 << 20), "too long"),
        (b"".join(b"['%d']\n" % number for number in range(20_000)), "10,000 different keys"),
        (b"a = [" + b"{}," * (1 << 20) + b"]", "1,000,000 tables"),
        (b"'" + b"a" * (1 << 20) + b"' = 1", "aaa...: unknown key"),
        (b"[[device]]\ncount = 50000\n" * 9000, "devices are too many"),
        (b"[sweep]", "give it to tsra sweep"),
        (b"#" * (9 << 20), "at most 8 MB"),
        (b"a = " + b"[" * 100_000, "deeply nested"),
        (b"slots = " + b"9" * 5000, "too long"),
        (b"[device]\narrival = 1", "two brackets"),
    ],
    ids=range(14),
)
def test_an_unusable_file_is_refused(data, cause):
    with pytest.raises(BadInput, match=re.escape(cause)):
        load(data)


def test_the_command_gives_one_message_and_makes_no_record():
    Path("mine.toml").write_text(TEXT.replace("0.6", "1.5"))
    for name in ("mine.toml", "absent.toml", ".", "/dev/zero"):
        done = tsra("run", name, status=2)
        assert done.stderr.startswith(f"error: {name}: ") and done.stderr.count("\n") == 1
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("name", "text", "hint"),
    [
        ("log.csv", "Week 9\nTime;Device\n1;a\n", 'traffic = "log"'),
        ("site.k7", '{"node_count": 2}\ndatetime,src,dst,channel\n', "links = "),
        ("mine.py", "import random\n", "module:object"),
        ("s.json", '{"slots": 5}', "but JSON"),
        ("s.txt", "[[device]]\narrival = 0,5", "decimal point"),
        (ROOT / "tests/samples/record-1", None, "tsra report"),
        (ROOT / "tests/samples/record-1/trace.bin", None, "tsra report"),
        (ROOT / "tests/samples/checkpoint-1.bin", None, "checkpoint"),
    ],
)
def test_another_kind_of_file_is_sent_where_it_belongs(name, text, hint):
    if text:
        Path(name).write_text(text)
    with pytest.raises(BadInput, match=re.escape(hint)):
        load_scenario(name)


def test_tables_are_limited_over_the_whole_run():
    entries = [
        SENSOR | dict(name=name, scheme="dlma", count=500) for name in "abcdefghijklmnopqrstuvwxyz"
    ]
    with pytest.raises(BadInput, match="a run 4 GB"):
        resolve({"device": entries})


def test_counts_lists_ranges_and_defaults():
    entry = SENSOR | dict(count=3, per_process=2, arrival=[0.1, 0.2, 0.3])
    entry["success"] = {"uniform": [0.5, 0.6]}
    legacy = dict(scheme="aloha", arrival=1, deadline=2)
    *sensors, aloha = resolve({"device": [entry, legacy]}).devices
    assert [(d.name, d.arrival, d.worker) for d in sensors] == [
        ("sensor-1", 0.1, 0),
        ("sensor-2", 0.2, 0),
        ("sensor-3", 0.3, 2),
    ]
    assert len({d.success for d in sensors if 0.5 <= d.success < 0.6}) == 3
    assert sensors[0].reward == "four-level" and aloha.options == {"transmit": 0.25}
    assert sensors[0].options == dict(
        alpha=0.01, beta=0.01, epsilon_decay=0.995, epsilon_floor=0.01, look_ahead=False
    )
    assert load(TEXT).devices[1].reward == "two-level"


@pytest.mark.parametrize(
    "path", [*EXAMPLES.glob("*.toml"), ROOT / "tests/samples/scenario-1.toml"], ids=lambda p: p.stem
)
def test_bundled_and_released_scenarios_load(path):
    assert len(plan_of(load_scenario(path)).devices) >= 2


SCALARS = st.one_of(
    st.integers(-2, 30),
    st.sampled_from([10**30, 10**400, "poisson", "board", "fsra", "aloha", ":", "a:b", ""]),
    st.floats(),
    st.booleans(),
    st.text(max_size=5),
    st.dates(),
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["uniform", "volts", "slot_ms"]), inner)
    ),
    max_leaves=4,
)


def plan_or_refusal(document_of):
    try:
        assert plan_of(resolve(document_of(), "f.toml")).devices
    except BadInput as error:
        assert str(error).startswith("f.toml: ")


@settings(max_examples=600)
@given(
    st.dictionaries(st.sampled_from([*RUN_KEYS, "energy", "device"]), VALUES, max_size=1),
    st.dictionaries(st.sampled_from([*DEVICE_KEYS, "alpha", "transmit"]), VALUES, max_size=2),
)
def test_any_value_resolves_or_is_refused(top, entry):
    plan_or_refusal(lambda: {"device": [SENSOR | entry]} | top)


@settings(max_examples=400)
@given(st.integers(0, len(TEXT)), st.integers(0, 9), st.binary(max_size=4))
def test_any_damage_resolves_or_is_refused(at, cut, junk):
    data = TEXT.encode()
    plan_or_refusal(lambda: parse_document(data[:at] + junk + data[at + cut :], "f.toml"))
