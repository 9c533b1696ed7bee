"""DLMA's network as rows. It does the sums of q_network.py, less those whose terms are zero.

A slot of history is one of a few symbols. With the first layer's weights folded into one row for
each place and symbol, that layer takes 20 additions of a row, not 160 multiplications.
"""

from typing import Any

import numpy as np
from numba import types

from tsra_host.schemes.compiled_dlma.rows import (
    LANES,
    add_to,
    filled,
    first_lane,
    load,
    multiply_add,
    on_stack,
    other_lanes,
    square_root,
    store,
    total,
    transpose,
    weighted_sum,
    where_positive,
)
from tsra_host.schemes.dlma import ENCODED, HISTORY_SLOTS, LAYERS, SLOT_WIDTH, STATE_WIDTH
from tsra_host.schemes.q_network import LEAST_SQUARE, RMS_DECAY, RMS_EPSILON, Floats, Network

# Symbol 0 is a slot before the device's first.
INPUTS = np.array([np.zeros(SLOT_WIDTH), *ENCODED[0], *ENCODED[1]], bool)
SYMBOLS = len(INPUTS)
RING_SLOTS = 1024  # of history
OUTPUTS = LAYERS[-1]

# The rows of a network. Its gradient has those before FOLDED.
FIRST = 0
FIRST_BIAS = FIRST + STATE_WIDTH
SECOND = FIRST_BIAS + 1
SECOND_BIAS = SECOND + LANES
OUTPUT = SECOND_BIAS + 1  # one row for each output
OUTPUT_BIAS = OUTPUT + OUTPUTS  # in its first lanes
PARAMETERS = FOLDED = OUTPUT_BIAS + 1
NETWORK_ROWS = FOLDED + HISTORY_SLOTS * SYMBOLS

# Blocks of rows to work in, with a row for each state of a batch. A batch has as many as a row has
# lanes, so a block is square.
HIDDEN_1, HIDDEN_2, SLOPES_1, SLOPES_2, TRANSPOSED = range(0, 5 * LANES, LANES)
WORK_ROWS = TRANSPOSED + 2 * LANES

symbol_lanes = on_stack(types.uint64, SYMBOLS)


def as_rows(network: Network) -> Floats:
    rows = np.zeros((PARAMETERS, LANES), np.float32)
    rows[:OUTPUT] = network.parameters[: OUTPUT * LANES].reshape(-1, LANES)
    weights, biases = network.layers[-1]
    rows[OUTPUT:OUTPUT_BIAS], rows[OUTPUT_BIAS, :OUTPUTS] = weights.T, biases
    return rows


def fold(network: Any, symbols: int) -> None:
    """Bring the folded rows up to date, for a set of symbols given as bits."""
    for symbol in range(SYMBOLS):
        if symbols >> symbol & 1:
            for place in range(HISTORY_SLOTS):
                row = filled(0)
                for feature in range(SLOT_WIDTH):
                    if INPUTS[symbol, feature]:
                        row = row + load(network, FIRST + place * SLOT_WIDTH + feature)
                store(network, FOLDED + symbol * HISTORY_SLOTS + place, row)


def symbol_at(history: Any, end: int, place: int) -> int:
    """Return a symbol of the state that is made of the slots before `end`."""
    symbol: int = history[(end - HISTORY_SLOTS + place) & (RING_SLOTS - 1)]
    return symbol


def activate(network: Any, history: Any, end: int, work: Any, state: int) -> None:
    row = load(network, FIRST_BIAS)
    for place in range(HISTORY_SLOTS):
        row = row + load(network, FOLDED + symbol_at(history, end, place) * HISTORY_SLOTS + place)
    store(work, HIDDEN_1 + state, where_positive(row, row))
    row = weighted_sum(load(network, SECOND_BIAS), network, SECOND, work, HIDDEN_1 + state)
    store(work, HIDDEN_2 + state, where_positive(row, row))
    store(work, SLOPES_2 + state, filled(0))


def output(network: Any, work: Any, state: int, index: int) -> Any:
    products = load(network, OUTPUT + index) * load(work, HIDDEN_2 + state)
    return total(products) + network[OUTPUT_BIAS * LANES + index]


def add_slope(network: Any, gradient: Any, work: Any, state: int, index: int, slope: Any) -> None:
    """Take the slope of the loss at one output of one state back to the second layer."""
    hidden = load(work, HIDDEN_2 + state)
    gradient[OUTPUT_BIAS * LANES + index] += slope
    add_to(gradient, OUTPUT + index, filled(slope) * hidden)
    slopes = filled(slope) * load(network, OUTPUT + index)
    add_to(work, SLOPES_2 + state, where_positive(hidden, slopes))


def backpropagate(network: Any, gradient: Any, history: Any, ends: Any, work: Any) -> None:
    """Complete a batch's gradient. Each loop's rows fit the processor's nearest cache."""
    transpose(work, HIDDEN_1, work, TRANSPOSED)
    for unit in range(LANES):
        slopes = weighted_sum(filled(0), work, SLOPES_2, work, TRANSPOSED + unit)
        store(gradient, SECOND + unit, slopes)
    transpose(network, SECOND, work, TRANSPOSED)
    for state in range(LANES):
        add_to(gradient, SECOND_BIAS, load(work, SLOPES_2 + state))
        slopes = weighted_sum(filled(0), work, TRANSPOSED, work, SLOPES_2 + state)
        slopes = store(work, SLOPES_1 + state, where_positive(load(work, HIDDEN_1 + state), slopes))
        add_to(gradient, FIRST_BIAS, slopes)
    for place in range(HISTORY_SLOTS):
        add_place(gradient, history, ends, work, place)


def add_place(gradient: Any, history: Any, ends: Any, work: Any, place: int) -> None:
    """Add the first layer's gradient for one slot of the states, symbol by symbol."""
    states_with = symbol_lanes()
    for symbol in range(SYMBOLS):
        states_with[symbol] = 0
    for state in range(LANES):
        states_with[symbol_at(history, ends[state], place)] |= np.uint64(1 << state)
    for symbol in range(SYMBOLS):
        states, slopes = states_with[symbol], filled(0)
        if not states:
            continue
        while states:
            slopes = slopes + load(work, SLOPES_1 + first_lane(states))
            states = other_lanes(states)
        for feature in range(SLOT_WIDTH):
            if INPUTS[symbol, feature]:
                add_to(gradient, FIRST + place * SLOT_WIDTH + feature, slopes)


def rms_prop(network: Any, gradient: Any, mean_squares: Any, rate: float) -> None:
    for index in range(PARAMETERS):
        slopes = load(gradient, index)
        fresh = multiply_add(slopes * slopes, filled(1 - RMS_DECAY), filled(LEAST_SQUARE))
        mean_square = multiply_add(load(mean_squares, index), filled(RMS_DECAY), fresh)
        store(mean_squares, index, mean_square)
        step = slopes / (square_root(mean_square) + filled(RMS_EPSILON))
        store(network, index, load(network, index) - step * filled(rate))
