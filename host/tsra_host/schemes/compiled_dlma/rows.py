"""A Numba type for one layer's 64 floats, which the processor keeps in its vector registers.

Each operation is exactly rounded and sums have a fixed order, so results do not depend on how wide
those registers are.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 64
ROW_BYTES = 4 * LANES
VECTOR = ir.VectorType(ir.FloatType(), LANES)
WORD = ir.IntType(64)
ZEROS = ir.Constant(VECTOR, None)
ZIPPED = [lane + second for lane in range(LANES) for second in (0, LANES)]


class RowType(types.Type):  # type: ignore[misc]
    pass


ROW = RowType("Row")
FLOATS = types.CPointer(types.float32)
register_model(RowType)(lambda manager, row: models.PrimitiveModel(manager, row, VECTOR))


def instruction(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turn a function that takes LLVM's builder and values into one that compiled code can call."""

    def define(emit: Callable[..., Any]) -> Any:
        def typed(typing_context: Any, *given: Any) -> Any:
            return signature, lambda context, builder, _, values: emit(builder, *values)

        with_arity = {
            0: lambda context: typed(context),
            1: lambda context, a: typed(context),
            2: lambda context, a, b: typed(context),
            3: lambda context, a, b, c: typed(context),
        }
        return intrinsic(with_arity[len(signature.args)])

    return define


def _row_pointer(builder: Any, floats: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(floats, VECTOR.as_pointer()), [index])


def _call(builder: Any, name: str, *rows: Any) -> Any:
    kind = ir.FunctionType(VECTOR, [VECTOR] * len(rows))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, rows)


def _picked(builder: Any, one: Any, other: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(one, other, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


@instruction(FLOATS(types.int64))
def floats_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, ir.FloatType().as_pointer())


@instruction(ROW(FLOATS, types.int64))
def load(builder: Any, floats: Any, index: Any) -> Any:
    return builder.load(_row_pointer(builder, floats, index), align=4)


@instruction(ROW(FLOATS, types.int64, ROW))
def store(builder: Any, floats: Any, index: Any, row: Any) -> Any:
    builder.store(row, _row_pointer(builder, floats, index), align=4)
    return row


@instruction(ROW(types.float32))
def filled(builder: Any, number: Any) -> Any:
    row = builder.insert_element(ZEROS, number, ir.IntType(32)(0))
    return _picked(builder, row, row, [0] * LANES)


@instruction(ROW(ROW, ROW, ROW))
def multiply_add(builder: Any, first: Any, second: Any, addend: Any) -> Any:
    return _call(builder, "fma", first, second, addend)


@instruction(ROW(ROW))
def square_root(builder: Any, row: Any) -> Any:
    return _call(builder, "sqrt", row)


@instruction(ROW(ROW, ROW))
def where_positive(builder: Any, gate: Any, row: Any) -> Any:
    """Return the row with zeros in the lanes where the gate is not above zero."""
    return builder.select(builder.fcmp_ordered(">", gate, ZEROS), row, ZEROS)


@instruction(ROW(ROW, ROW))
def zip_first_halves(builder: Any, one: Any, other: Any) -> Any:
    return _picked(builder, one, other, ZIPPED[:LANES])


@instruction(ROW(ROW, ROW))
def zip_second_halves(builder: Any, one: Any, other: Any) -> Any:
    return _picked(builder, one, other, ZIPPED[LANES:])


@instruction(types.uint64(ROW))
def nonzero_lanes(builder: Any, row: Any) -> Any:
    return builder.bitcast(builder.fcmp_ordered("!=", row, ZEROS), ir.IntType(LANES))


@instruction(types.int64(types.uint64))
def first_lane(builder: Any, lanes: Any) -> Any:
    return builder.cttz(lanes, cgutils.true_bit)


@instruction(types.uint64(types.uint64))
def other_lanes(builder: Any, lanes: Any) -> Any:
    return builder.and_(lanes, builder.sub(lanes, lanes.type(1)))


@instruction(types.float32(ROW))
def total(builder: Any, row: Any) -> Any:
    while half := row.type.count // 2:
        low, high = (_picked(builder, row, row, [*range(at, at + half)]) for at in (0, half))
        row = builder.fadd(low, high)
    return builder.extract_element(row, ir.IntType(32)(0))


def on_stack(kind: Any, count: int) -> Any:
    """Return an instruction that gives its caller so many numbers, which no device need hold."""

    def allocate(builder: Any) -> Any:
        with builder.goto_entry_block():
            numbers = builder.alloca(ir.FloatType() if kind == types.float32 else WORD, count)
        numbers.align = 64
        return numbers

    return instruction(types.CPointer(kind)())(allocate)


def _define_operator(symbol: Callable[..., Any], name: str) -> None:
    apply = instruction(ROW(ROW, ROW))(lambda builder, a, b: getattr(builder, name)(a, b))
    overload(symbol, jit_options={"forceinline": True})(
        lambda a, b: (lambda a, b: apply(a, b)) if a == b == ROW else None
    )


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def add_to(floats: Any, index: int, row: Any) -> None:
    store(floats, index, load(floats, index) + row)


def weighted_sum(start: Any, floats: Any, first: int, weights: Any, index: int) -> Any:
    """Add the 64 rows from `first` on, each times its lane of a row of weights that is mostly 0."""
    lanes = nonzero_lanes(load(weights, index))
    while lanes:
        lane = first_lane(lanes)
        weight = filled(weights[index * LANES + lane])
        start = multiply_add(weight, load(floats, first + lane), start)
        lanes = other_lanes(lanes)
    return start


def transpose(source: Any, first: int, target: Any, at: int) -> None:
    """Six perfect shuffles transpose 64 rows. The 64 rows after the result are overwritten too."""
    for turn in range(6):
        into = at + LANES * (1 - turn % 2)
        for index in range(LANES // 2):
            one, other = load(source, first + index), load(source, first + LANES // 2 + index)
            store(target, into + 2 * index, zip_first_halves(one, other))
            store(target, into + 2 * index + 1, zip_second_halves(one, other))
        source, first = target, into
