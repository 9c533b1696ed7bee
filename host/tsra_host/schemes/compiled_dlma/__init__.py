"""DLMA for the fast engine: the learner of dlma.py, compiled by Numba, with other random draws.

The learner is compiled once and called by address, from the engine and from CPython alike.
"""

import struct
from functools import cache
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from tsra_agent.deadline_queue import SENDING, head_packets
from tsra_agent.words import Words
from tsra_emulator.engine.jit import compiled
from tsra_host.schemes.compiled_dlma.learner import (
    CHOOSE_AT,
    REMEMBER_AT,
    choose,
    create_learner,
    remember,
)
from tsra_host.schemes.dlma import DEFAULTS

__all__ = ["DEFAULTS", "create", "decide", "observe"]

INTEGER = True  # asks for the fast engine; no board can run this

_compiled = cache(compiled)


@intrinsic  # type: ignore[untyped-decorator]
def _call_at(typing_context: Any, memory: Any, index: Any, first: Any, second: Any) -> Any:
    """Call the code whose address is at an index of an array from CPython, or of a pointer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words, word = arguments[0], ir.IntType(64)
        if isinstance(memory, types.Buffer):
            words = context.make_array(memory)(context, builder, words).data
        place = builder.bitcast(builder.gep(words, [arguments[1]]), word.as_pointer())
        kind = ir.FunctionType(word, [word] * 3).as_pointer()
        code = builder.inttoptr(builder.load(place, align=4), kind)
        return builder.call(code, [builder.ptrtoint(words, word), *arguments[2:]])

    return types.int64(memory, types.int64, types.int64, types.int64), generate


_call = njit(lambda memory, index, first, second: _call_at(memory, index, first, second))


def create(settings: dict[str, Any]) -> Words:
    memory = create_learner(settings)
    for index, function in ((CHOOSE_AT, choose), (REMEMBER_AT, remember)):
        struct.pack_into("Q", memory, index * memory.itemsize, _compiled(function).address)
    return memory


def decide(memory: Words, queue: Words) -> bool:
    return bool(_call(memory, CHOOSE_AT, head_packets(queue), 0))


def observe(memory: Words, queue: Words, observation: int, winner: int) -> None:
    _call(memory, REMEMBER_AT, queue[SENDING], observation)
