"""Runs the slot path with every arithmetic result checked against MicroPython's small ints."""

import ast
import inspect
import random
import sys

import pytest

from support import integer_schemes
from tsra_agent import learner, traffic
from tsra_agent import slot as slot_steps
from tsra_agent.calls import CALL, OPEN, THIS_SLOT, call_to
from tsra_agent.deadline_queue import ARRIVED, RING, create_queue
from tsra_agent.feedback import MISSED, NACK, SILENCE
from tsra_agent.gateway.policy import create_gateway, hear_slot, next_call
from tsra_agent.words import LOW_28_BITS, ONE_Q16, ONE_Q28, scale
from tsra_emulator.engine.jit import functions_behind
from tsra_host.scenario.planning import poisson_hazards
from tsra_host.schemes.table import load_scheme


def small(value):
    assert isinstance(value, int) and -(2**30) <= value < 2**30, f"{value!r} is no small int"
    return value


class CheckArithmetic(ast.NodeTransformer):
    def visit_BinOp(self, node):
        return ast.Call(ast.Name("small", ast.Load()), [self.generic_visit(node)], [])

    visit_UnaryOp = visit_BinOp

    def visit_AugAssign(self, node):
        stored = ast.parse(f"small({ast.unparse(node.target)})").body[0]
        return [self.generic_visit(node), stored]


@pytest.fixture
def check_arithmetic_behind(monkeypatch):
    def instrument(*roots):
        for function in functions_behind(*roots):
            tree = CheckArithmetic().visit(ast.parse(inspect.getsource(function)))
            scope = dict(function.__globals__)
            exec(ast.unparse(ast.fix_missing_locations(tree)), scope)
            monkeypatch.setattr(function, "__code__", scope[function.__name__].__code__)
            monkeypatch.setattr(sys.modules[function.__module__], "small", small, raising=False)

    return instrument


def test_the_check_catches_an_overflow(check_arithmetic_behind):
    check_arithmetic_behind(scale)
    with pytest.raises(AssertionError, match="no small int"):
        scale(2**29, ONE_Q16 - 1)


def extreme_options(scheme, end):
    ones = {"_q16": ONE_Q16, "_q28": ONE_Q28}
    return {k: end * ones[k[-4:]] if k[-4:] in ones else v for k, v in scheme.DEFAULTS.items()}


@pytest.mark.parametrize("fractions", ["default", 0, 1])
@pytest.mark.parametrize("name", integer_schemes())
def test_no_value_leaves_small_int_range(name, fractions, check_arithmetic_behind):
    scheme = load_scheme(name)
    deadline = 8 if name in ("fsra", "fsqa") else 1000
    options = scheme.DEFAULTS if fractions == "default" else extreme_options(scheme, fractions)
    fixed = dict(address=49_999, deadline=deadline, four_level=1, seed_words=[0xFFFF] * 4)
    memory = scheme.create(options | fixed)
    queue = create_queue(deadline, LOW_28_BITS - 700, sleeps=fractions == 1)
    for counter in range(ARRIVED, RING, 2):
        queue[counter] = LOW_28_BITS - 100
    source = traffic.create_traffic([0xFFFF] * 4, poisson_hazards(50))
    steps = slot_steps.begin_slot, slot_steps.end_slot, slot_steps.skip_slot
    check_arithmetic_behind(*steps, traffic.arrivals, scheme.decide, scheme.observe)

    rng = random.Random(1)
    has_q_table = "q_q16" in getattr(scheme, "describe", lambda memory: {})(memory)
    for slot in range(3000):
        if has_q_table and slot % 50 == 0:
            table = 2 * len(scheme.describe(memory)["q_q16"])
            for index in (learner.RHO, *range(learner.Q_TABLE, learner.Q_TABLE + min(table, 2048))):
                memory[index] = rng.choice([-learner.VALUE_LIMIT, learner.VALUE_LIMIT])
        if slot % 500 == 0:
            heard = rng.sample([NACK, NACK, SILENCE, MISSED, 49_999, 0, 65_535], rng.choice([1, 4]))
        packets = traffic.arrivals(source) if slot % 20 == 0 else slot % 2
        if name == "guided":
            memory[CALL] = rng.choice([call_to(49_999), rng.getrandbits(30) | OPEN, THIS_SLOT, 0])
        if slot % 97 == 0:
            slot_steps.skip_slot(scheme.observe, memory, queue, packets)
        else:
            slot_steps.begin_slot(scheme.decide, memory, queue, packets)
            slot_steps.end_slot(scheme.observe, memory, queue, 49_999, rng.choice(heard))
    assert all(small(word) is word for word in [*memory, *queue, *source])


def test_the_gateway_keeps_to_small_ints_and_its_own_array_whatever_it_hears(
    check_arithmetic_behind,
):
    check_arithmetic_behind(next_call, hear_slot)
    gateway, rng = create_gateway(30), random.Random(1)
    for slot in range(LOW_28_BITS - 5000, LOW_28_BITS + 5000):
        call = next_call(gateway, slot & LOW_28_BITS)
        assert small(call) > 0 and (call & OPEN or call >> 2 < 30)
        hint = rng.getrandbits(rng.choice([8, 15, 20, 30]))
        feedback = rng.choice([NACK, SILENCE, call >> 2 & 31, rng.randrange(32)])
        hear_slot(gateway, slot & LOW_28_BITS, feedback, rng.choice([0, 65_534]), hint)
    assert all(small(word) is word for word in gateway)
