"""Pointers for compiled code, which Numba does not offer by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model


class _KnownWords(types.CPointer):  # type: ignore[misc]
    """A pointer to words, some of which hold values that are known at compile time."""

    def __init__(self, word: Any, known: dict[int, int]) -> None:
        super().__init__(word)
        self.known = known
        self.name = f"{word}_knowing({sorted(known.items())})"

    @property
    def key(self) -> str:
        return str(self.name)


register_model(_KnownWords)(models.PointerModel)


@lower_builtin("static_getitem", _KnownWords, types.IntegerLiteral)  # type: ignore[untyped-decorator]
def _read_word(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer, index = arguments
    if index in signature.args[0].known:
        return context.get_constant(signature.args[0].dtype, signature.args[0].known[index])
    return builder.load(builder.gep(pointer, [context.get_constant(types.intp, index)]))


def _view_as(pointer: Any) -> Any:
    """Make a view of memory. Unlike an array, a pointer has no reference count to update."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(pointer))

    return intrinsic(lambda typing_context, address: (pointer(types.int64), generate))


bytes_at = _view_as(types.CPointer(types.uint8))
halves_at = _view_as(types.CPointer(types.uint16))
words_at = _view_as(types.CPointer(types.int32))
longs_at = _view_as(types.CPointer(types.int64))


def words_knowing(known: dict[int, int]) -> Any:
    """Return a `words_at` for arrays that hold these values at these indices.

    The compiler then drops whatever depends on them, with no second version of the source.
    """
    return _view_as(_KnownWords(types.int32, known))


@intrinsic  # type: ignore[untyped-decorator]
def pointers_are_distinct(typing_context: Any) -> Any:
    """Mark the calling function's pointers as C's `restrict`, so that words stay in registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        for argument in builder.function.args:
            if isinstance(argument.type, ir.PointerType):
                argument.add_attribute("noalias")
        return context.get_dummy_value()

    return types.none(), generate


def _call_by_address(*operands: Any) -> Any:
    """Call what `compiled` made, so that each scheme and timetable is compiled on its own."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        pointer_type = ir.FunctionType(word, [word] * (len(operands) - 1)).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], pointer_type), arguments[1:])

    return types.int64(*[types.int64] * len(operands)), generate


call_1 = intrinsic(lambda typing_context, function, a: _call_by_address(function, a))
call_5 = intrinsic(lambda _, function, a, b, c, d, e: _call_by_address(function, a, b, c, d, e))
call_7 = intrinsic(
    lambda _, function, a, b, c, d, e, f, g: _call_by_address(function, a, b, c, d, e, f, g)
)
