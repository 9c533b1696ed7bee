"""One DLMA device's state and slot. Functions take the address of its array of words."""

from array import array
from typing import Any

import numpy as np
from numba import types

from tsra_agent.feedback import BUSY, SUCCESSFUL, UNHEARD
from tsra_agent.learner import as_rate
from tsra_agent.stream import STREAM_WORDS, chance, draw, load_stream
from tsra_agent.words import ONE_Q16, ONE_Q28, Words, scale
from tsra_emulator.engine.jit import words_at
from tsra_host.schemes.compiled_dlma.network import (
    NETWORK_ROWS,
    PARAMETERS,
    RING_SLOTS,
    SYMBOLS,
    WORK_ROWS,
    activate,
    add_slope,
    as_rows,
    backpropagate,
    fold,
    output,
    rms_prop,
)
from tsra_host.schemes.compiled_dlma.rows import (
    LANES,
    ROW_BYTES,
    filled,
    floats_at,
    load,
    on_stack,
    store,
)
from tsra_host.schemes.dlma import (
    BATCH,
    LAYERS,
    REPLAY_SLOTS,
    SLOTS_A_STEP,
    STEPS_A_TARGET,
    WARM_UP_SLOTS,
)
from tsra_host.schemes.q_network import Network

CHOOSE_AT, REMEMBER_AT = STREAM_WORDS, STREAM_WORDS + 2  # two words each: addresses of code
EPSILON, EPSILON_FALL, EPSILON_FLOOR, GAMMA, RATE = range(REMEMBER_AT + 2, REMEMBER_AT + 7)
END = RATE + 1  # the next place in the history
HELD = END + 1  # slots in the history that a batch may draw
UNTIL_STEP = HELD + 1
UNTIL_TARGET = UNTIL_STEP + 1
SEEN = UNTIL_TARGET + 1  # the symbols so far, as bits; 0 until the first call
ROWS_AT = SEEN + 1  # the word at which the rows begin
HISTORY = ROWS_AT + 1
VALUED = HISTORY + RING_SLOTS  # for each slot, whether the target network has valued what followed
VALUES = VALUED + RING_SLOTS  # and the two values that it gave
ROWS = VALUES + 2 * RING_SLOTS

ONLINE, TARGET, MEAN_SQUARES = 0, NETWORK_ROWS, 2 * NETWORK_ROWS
ROW_WORDS = (MEAN_SQUARES + PARAMETERS) * LANES
LINE_WORDS = 16  # of the processor's cache
HEARD_KINDS = UNHEARD + 1

work_rows = on_stack(types.float32, WORK_ROWS * LANES)
gradient_rows = on_stack(types.float32, PARAMETERS * LANES)
batch_slots = on_stack(types.int64, BATCH)


def create_learner(settings: dict[str, Any]) -> Words:
    memory = array("i", bytes(4 * (ROWS + ROW_WORDS + LINE_WORDS)))
    load_stream(memory, settings["seed_words"])
    memory[EPSILON] = ONE_Q28
    memory[EPSILON_FALL] = as_rate(ONE_Q16 - settings["epsilon_decay_q16"])
    memory[EPSILON_FLOOR] = settings["epsilon_floor_q28"]
    memory[GAMMA] = settings["gamma_q16"]
    memory[RATE] = settings["learning_rate_q28"]
    memory[UNTIL_STEP] = WARM_UP_SLOTS + SLOTS_A_STEP
    network = Network(LAYERS)
    network.randomise(np.random.default_rng(settings["seed_words"]))
    rows = as_rows(network).ravel()
    np.frombuffer(memory, np.float32)[ROWS : ROWS + len(rows)] = rows
    return memory


def rows_of(at: int, first: int) -> Any:
    return floats_at(at + 4 * words_at(at)[ROWS_AT] + first * ROW_BYTES)


def settle(at: int) -> None:
    """Move the rows to the start of a cache line, now that the engine has placed the array."""
    memory = words_at(at)
    shift = -(at // 4 + ROWS) % LINE_WORDS
    for index in range(ROWS + ROW_WORDS - 1, ROWS - 1, -1):
        memory[index + shift] = memory[index]
    memory[ROWS_AT] = ROWS + shift
    memory[SEEN] = 1


def best_action(network: Any, work: Any) -> int:
    waiting = output(network, work, 0, 0) + output(network, work, 0, 1)
    return 1 if output(network, work, 0, 2) + output(network, work, 0, 3) > waiting else 0


def choose(at: int, has_packet: int, _: int) -> bool:
    memory = words_at(at)
    if not memory[SEEN]:
        settle(at)
    epsilon = memory[EPSILON]
    memory[EPSILON] = max(epsilon - scale(epsilon, memory[EPSILON_FALL]), memory[EPSILON_FLOOR])
    if not has_packet:
        return False
    if chance(memory, epsilon):
        return draw(memory) >= 0x8000
    network, work = rows_of(at, ONLINE), work_rows()
    activate(network, words_at(at + 4 * HISTORY), memory[END], work, 0)
    return best_action(network, work) == 1


def remember(at: int, action: int, observation: int) -> int:
    memory = words_at(at)
    if not memory[SEEN]:
        settle(at)
    symbol = 1 + action * HEARD_KINDS + observation
    if not memory[SEEN] >> symbol & 1:
        memory[SEEN] |= 1 << symbol
        fold(rows_of(at, ONLINE), 1 << symbol)
    memory[HISTORY + memory[END]] = symbol
    memory[VALUED + memory[END]] = 0
    memory[END] = (memory[END] + 1) % RING_SLOTS
    memory[HELD] = min(memory[HELD] + 1, REPLAY_SLOTS)
    memory[UNTIL_STEP] -= 1
    if not memory[UNTIL_STEP]:
        memory[UNTIL_STEP] = SLOTS_A_STEP
        if observation != UNHEARD:
            train(at)
    return 0


def renew_target(at: int) -> None:
    memory, network, target = words_at(at), rows_of(at, ONLINE), rows_of(at, TARGET)
    for index in range(PARAMETERS):
        store(target, index, load(network, index))
    fold(target, (1 << SYMBOLS) - 1)
    for slot in range(RING_SLOTS):
        memory[VALUED + slot] = 0
    memory[UNTIL_TARGET] = STEPS_A_TARGET


def value_what_followed(at: int, slot: int, work: Any) -> None:
    """Note the target's two values of the state after a slot. They last until it is renewed."""
    memory, values, target = words_at(at), floats_at(at + 4 * VALUES), rows_of(at, TARGET)
    if not memory[VALUED + slot]:
        memory[VALUED + slot] = 1
        activate(target, words_at(at + 4 * HISTORY), slot + 1, work, 0)
        best = best_action(target, work)
        for whose in range(2):
            values[2 * slot + whose] = output(target, work, 0, 2 * best + whose)


def train(at: int) -> None:
    memory, history, network = words_at(at), words_at(at + 4 * HISTORY), rows_of(at, ONLINE)
    work, gradient, slots = work_rows(), gradient_rows(), batch_slots()
    if not memory[UNTIL_TARGET]:
        renew_target(at)
    memory[UNTIL_TARGET] -= 1
    for state in range(BATCH):
        age = (draw(memory) << 16 | draw(memory)) * memory[HELD] >> 32
        slots[state] = (memory[END] - 1 - age) % RING_SLOTS
        value_what_followed(at, slots[state], work)
    for index in range(PARAMETERS):
        store(gradient, index, filled(0))
    for state in range(BATCH):
        activate(network, history, slots[state], work, state)
        add_errors(at, slots[state], gradient, work, state)
    backpropagate(network, gradient, history, slots, work)
    rms_prop(network, gradient, rows_of(at, MEAN_SQUARES), memory[RATE] / ONE_Q28)
    fold(network, memory[SEEN])


def add_errors(at: int, slot: int, gradient: Any, work: Any, state: int) -> None:
    """Add the slopes of the squared temporal differences of the action taken in a slot."""
    memory, values, network = words_at(at), floats_at(at + 4 * VALUES), rows_of(at, ONLINE)
    action, observation = divmod(memory[HISTORY + slot] - 1, HEARD_KINDS)
    if observation != UNHEARD:
        for whose in range(2):
            reward = observation == (BUSY if whose else SUCCESSFUL)
            wanted = reward + memory[GAMMA] / ONE_Q16 * values[2 * slot + whose]
            error = output(network, work, state, 2 * action + whose) - wanted
            add_slope(network, gradient, work, state, 2 * action + whose, error * (2 / BATCH))
