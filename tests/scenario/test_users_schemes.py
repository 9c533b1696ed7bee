import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from support import tsra, write_scenario
from tsra_host import load_run, simulate
from tsra_host.errors import BadInput
from tsra_host.schemes.users import SchemeError

DEVICE = dict(arrival=1, deadline=3)
NOISY = """
import atexit, os
print("imported")
atexit.register(print, "done")

class Noisy:
    def __init__(self, settings): pass
    def decide(self, queue):
        os.write(1, b"deciding\\n")
        return True
    def observe(self, *_): print("observing")
    def describe(self): return {"slots": 3, "self": self, "history": list(range(200_000))}
"""


class Eager:
    def __init__(self, settings):
        self.settings = settings

    def decide(self, queue):
        return True

    def observe(self, queue, observation, winner):
        pass


def run_of(out=None, keys=(), **parts):
    scheme = type("Mine", (Eager,), parts)
    return simulate(dict(device=[DEVICE | dict(keys, scheme=scheme)]), slots=10, out=out)


def test_prints_stay_out_of_json_and_a_record_says_what_it_left_out():
    Path("noisy.py").write_text(NOISY)
    path = write_scenario(Path("s.toml"), DEVICE | dict(scheme="noisy:Noisy"), slots=3)
    for command, *options in (
        ("simulate", path, "--out", "simulate"),
        ("run", path, "--out", "run"),
        ("replay", "run", "--allow-scheme", "noisy:Noisy"),
        ("sweep", path, "--seeds", "2", "--jobs", "2"),
    ):
        done = tsra(command, *options, "--json")
        assert json.loads(done.stdout) and "deciding" in done.stderr and "done" in done.stderr
    simulated, sent = (load_run(folder).learned(0) for folder in ("simulate", "run"))
    assert simulated["slots"] == 3 and "describe() returned self" in simulated["left_out"]
    assert "describe() returned too much" in sent["left_out"]
    assert load_run("run").summary["devices"][0]["arrived"] == 3


@pytest.mark.parametrize(
    ("answer", "throughput", "warns"),
    [
        (None, 0, False),
        (2, 1, False),
        (np.True_, 1, False),
        (np.ones(1), 1, False),
        ("wait", 1, True),
        ((False, 0.5), 1, True),
        (0.3, 1, True),
    ],
)
def test_an_odd_decision_counts_by_its_truth_with_one_warning(answer, throughput, warns, capsys):
    assert run_of(decide=lambda *_: answer).summary["timely_throughput"] == throughput
    assert capsys.readouterr().err.count("decide() returned") == warns


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        (dict(decide=lambda *_: np.ones(2)), r"decide\(\) returned .*ndarray"),
        (dict(decide=lambda *_: sys.exit(0)), r"called exit\(0\)"),
        (dict(observe=lambda *_: sys.exit(0)), r"called exit\(0\)"),
    ],
)
def test_a_failure_names_its_cause_and_leaves_a_record(parts, cause):
    with pytest.raises(SchemeError, match=cause):
        run_of("record", **parts)
    assert re.search(cause, load_run("record").history.end.reason)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        (dict(decide=lambda *_: (yield True)), "remove async and yield"),
        (dict(observe=None), r"has no observe\(\)"),
        (dict(__init__=lambda *_: sys.exit(1)), r"called exit\(1\)"),
        (dict(DEFAULTS=[1]), "DEFAULTS .*must be a dict"),
        (dict(DEFAULTS={"rate_q16": 0.5}), "rate_q16 .*must be an int"),
        (dict(INTEGER=True), r'create\(\) returned .*array\("i"\)'),
    ],
)
def test_a_broken_scheme_is_refused_before_the_run(parts, cause):
    with pytest.raises(BadInput, match=cause):
        run_of(**parts)


@pytest.mark.parametrize(
    ("description", "kept", "cause"),
    [
        (
            {"q": np.eye(2), 7: np.int8(1), "loss": np.nan},
            {"q": [[1, 0], [0, 1]], "7": 1, "loss": None},
            "",
        ),
        (None, {}, "returned None, not a dict"),
        ({"a": 1, "b": 1 << 70, "c": [[[1]]], "q_q16": 4}, {"a": 1}, "returned b, c, q_q16"),
    ],
)
def test_a_description_keeps_all_that_a_record_can_hold(description, kept, cause, capsys):
    run = run_of("record", describe=lambda _: description)
    learned = load_run("record").learned(0)
    assert learned == run.learned(0)
    assert cause in learned.pop("left_out", "") and learned == kept
    assert cause in capsys.readouterr().err


def test_defaults_of_any_type_reach_the_scheme_and_spare_the_record():
    defaults = dict(layers=(8, 4), cap=None, floor=None, most=float("inf"), rate=np.float32(0.5))
    run_of("record", dict(cap=7), DEFAULTS=defaults, describe=lambda self: self.settings)
    seen = load_run("record").learned(0)
    assert [seen[key] for key in ("layers", "cap", "floor", "rate")] == [[8, 4], 7, None, 0.5]


def test_two_classes_of_one_name_stay_apart():
    classes = [type("Mine", (Eager,), dict(decide=lambda *_, a=a: a)) for a in (False, True)]
    entries = [DEVICE | dict(scheme=classes[0]), DEVICE | dict(scheme=classes[1], name="new")]
    run = simulate(dict(slots=5, device=entries))
    assert [(d["name"], d["throughput"]) for d in run.summary["devices"]] == [
        ("Mine", 0),
        ("new", 1),
    ]
    with pytest.raises(BadInput, match="the class itself, Eager, not an instance"):
        simulate(dict(device=[DEVICE | dict(scheme=Eager({}))]))


def test_a_class_that_was_defined_anew_replaces_the_one_imported_by_name():
    Path("edited.py").write_text("class Mine:\n __init__ = decide = observe = lambda *_: None\n")
    anew = type("Mine", (Eager,), dict(__module__="edited"))
    runs = [
        simulate(dict(slots=5, device=[DEVICE | dict(scheme=s)])) for s in ("edited:Mine", anew)
    ]
    assert [run.summary["timely_throughput"] for run in runs] == [0, 1]
