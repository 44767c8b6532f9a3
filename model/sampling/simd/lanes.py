"""A numba type for sixteen single-precision numbers, one supernova in each lane.

Arithmetic on it is LLVM vector code on any processor, whatever the auto-vectoriser makes of a loop.
Comparisons give a mask for `where`. An array holds such vectors along its last axis.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 16

Lanes = Any
"""In annotations: a vector or a mask. They exist only inside compiled code."""

intrinsic: Any = extending.intrinsic  # Its own annotation counts the typing context as an argument.

_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(32), WIDTH)


class _VectorType(types.Type):
    pass


_vector, _mask = _VectorType("lanes"), _VectorType("lane_mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    # A mask is passed as whole words: vectors of single bits have no portable layout in memory.
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _vector else _WORDS)


def aligned(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    """Zeros of shape (*shape, WIDTH), placed so that no vector straddles two cache lines."""
    size = int(np.prod(shape)) * WIDTH
    raw: np.ndarray = np.zeros(size + WIDTH, dtype)
    skip = -raw.ctypes.data % 64 // raw.itemsize
    return raw[skip : skip + size].reshape(*shape, WIDTH)


def _words(value: int) -> Any:
    return ir.Constant(_WORDS, [value] * WIDTH)


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each plain number copied to all lanes."""
    result = []
    for kind, value in zip(signature.args, values, strict=True):
        if not isinstance(kind, _VectorType):
            number = context.cast(builder, value, kind, types.float32)
            first = builder.insert_element(ir.Constant(_FLOATS, None), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, _words(0))
        result.append(value)
    return result


def _define(function: Callable[..., Any], result: Any, emit: Callable[..., Any]) -> None:
    @type_callable(function)
    def typing(context: Any) -> Any:
        return lambda a, b: result if _vector in (a, b) else None

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, values))

    for pair in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(function, *pair)(lowering)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.sext(builder.fcmp_ordered(symbol, a, b), _WORDS)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define(getattr(operator, _name), _vector, _arithmetic(_instruction))
    _define(getattr(operator, "i" + _name), _vector, _arithmetic(_instruction))
for _name, _symbol in (("lt", "<"), ("gt", ">"), ("ge", ">=")):
    _define(getattr(operator, _name), _mask, _comparison(_symbol))


def _builtin(result: Any, emit: Callable[..., Any], *arguments: Any) -> tuple[Any, Any]:
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, values))

    return result(*arguments), lowering


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return _builtin(_vector, lambda builder, x: x, number)


@intrinsic
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """``yes`` in the lanes of the mask, and ``no`` in the others."""
    return _builtin(
        _vector, lambda ll, m, a, b: ll.select(ll.icmp_signed("<", m, _words(0)), a, b), mask, yes, no
    )


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    return _builtin(_vector, lambda ll, x, y: ll.select(ll.fcmp_ordered("<", x, y), x, y), a, b)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    return _builtin(_vector, lambda ll, x, y: ll.select(ll.fcmp_ordered(">", x, y), x, y), a, b)


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    return _builtin(_vector, lambda ll, x: _call(ll, f"llvm.sqrt.v{WIDTH}f32", _FLOATS, x), a)


@intrinsic
def nearest(typing: Any, a: Any) -> Any:
    """The nearest whole number."""
    return _builtin(_vector, lambda ll, x: _call(ll, f"llvm.rint.v{WIDTH}f32", _FLOATS, x), a)


@intrinsic
def total(typing: Any, a: Any) -> Any:
    """The sum of the lanes, in double precision."""

    def emit(ll: Any, x: Any) -> Any:
        double = ir.DoubleType()
        wide = ll.fpext(x, ir.VectorType(double, WIDTH))
        return _call(ll, f"llvm.vector.reduce.fadd.v{WIDTH}f64", double, double(0), wide)

    return _builtin(types.float64, emit, a)


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    """Whether the mask holds in any lane."""

    def emit(ll: Any, m: Any) -> Any:
        bits = ll.bitcast(ll.icmp_signed("<", m, _words(0)), ir.IntType(WIDTH))
        return ll.icmp_unsigned("!=", bits, bits.type(0))

    return _builtin(types.boolean, emit, mask)


@intrinsic
def first(typing: Any, a: Any) -> Any:
    """The first lane."""
    return _builtin(types.float32, lambda ll, x: ll.extract_element(x, ir.IntType(32)(0)), a)


@intrinsic
def mantissa(typing: Any, a: Any) -> Any:
    """m in a = m × 2^e with 1 ≤ m < 2, for positive a."""

    def emit(ll: Any, x: Any) -> Any:
        return ll.bitcast(
            ll.or_(ll.and_(ll.bitcast(x, _WORDS), _words(0x7FFFFF)), _words(127 << 23)), _FLOATS
        )

    return _builtin(_vector, emit, a)


@intrinsic
def biased_exponent(typing: Any, a: Any) -> Any:
    """e + 127 in a = m × 2^e, for positive a."""
    return _builtin(_vector, lambda ll, x: ll.sitofp(ll.lshr(ll.bitcast(x, _WORDS), _words(23)), _FLOATS), a)


@intrinsic
def ldexp(typing: Any, a: Any, n: Any) -> Any:
    """a × 2^n, for whole n that keeps the result in range."""

    def emit(ll: Any, x: Any, power: Any) -> Any:
        return ll.bitcast(
            ll.add(ll.bitcast(x, _WORDS), ll.shl(ll.fptosi(power, _WORDS), _words(23))), _FLOATS
        )

    return _builtin(_vector, emit, a, n)


def _address(context: Any, builder: Any, signature: Any, values: Any, vector: Any) -> Any:
    """Where array[index] starts; the index is a tuple for all axes but the last."""
    array_type, index_type = signature.args[:2]
    parts = zip(cgutils.unpack_tuple(builder, values[1]), index_type, strict=True)
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    array = context.make_array(array_type)(context, builder, values[0])
    position = index[0]
    for length, part in zip(cgutils.unpack_tuple(builder, array.shape)[1:-1], index[1:], strict=True):
        position = builder.add(builder.mul(position, length), part)
    start = builder.bitcast(array.data, vector.as_pointer())
    return builder.gep(start, [position], source_etype=vector)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """array[index], of a C-contiguous float32 array."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, _FLOATS), align=4, typ=_FLOATS)

    return (_vector(array, index), lowering) if array.layout == "C" and array.dtype == types.float32 else None


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values, _FLOATS), align=4)
        return context.get_dummy_value()

    return types.none(array, index, _vector), lowering


@intrinsic
def random_bits(typing: Any, state: Any, index: Any) -> Any:
    """A whole number below 2²³ in each lane, from xoshiro128++ (Blackman & Vigna 2021).

    ``index`` names the first of the generator's four vectors in the uint32 array ``state``.
    """

    def lowering(context: Any, ll: Any, signature: Any, values: Any) -> Any:
        def rotated(x: Any, n: int) -> Any:
            return ll.or_(ll.shl(x, _words(n)), ll.lshr(x, _words(32 - n)))

        start = _address(context, ll, signature, values, _WORDS)
        places = [ll.gep(start, [ir.IntType(32)(i)], source_etype=_WORDS) for i in range(4)]
        a, b, c, d = (ll.load(place, align=4, typ=_WORDS) for place in places)
        result = ll.add(rotated(ll.add(a, d), 7), a)
        c, d = ll.xor(c, a), ll.xor(d, b)
        following = (ll.xor(a, d), ll.xor(b, c), ll.xor(c, ll.shl(b, _words(9))), rotated(d, 11))
        for place, word in zip(places, following, strict=True):
            ll.store(word, place, align=4)
        return ll.sitofp(ll.lshr(result, _words(9)), _FLOATS)

    return _vector(state, index), lowering


def _place(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Where the vector starts that begins at element ``values[1]`` of a contiguous array."""
    array = context.make_array(signature.args[0])(context, builder, values[0])
    start = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(
        builder.gep(array.data, [start], source_etype=ir.FloatType()), _FLOATS.as_pointer()
    )


@intrinsic
def load_from(typing: Any, array: Any, start: Any) -> Any:
    """array.ravel()[start : start + WIDTH], of a C-contiguous float32 array."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_place(context, builder, signature, values), align=4, typ=_FLOATS)

    return (_vector(array, start), lowering) if array.layout == "C" and array.dtype == types.float32 else None


@intrinsic
def store_into(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """array.ravel()[start : start + WIDTH] = value."""

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _place(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    contiguous = array.layout == "C" and array.dtype == types.float32
    return (types.none(array, start, _vector), lowering) if contiguous else None


def _by_halves(ll: Any, x: Any, combine: Callable[[Any, Any], Any]) -> Any:
    half = WIDTH
    while (half := half // 2) >= 1:
        kind = ir.VectorType(ir.IntType(32), half)
        low, high = (ir.Constant(kind, list(range(start, start + half))) for start in (0, half))
        x = combine(ll.shuffle_vector(x, x, low), ll.shuffle_vector(x, x, high))
    return ll.extract_element(x, ir.IntType(32)(0))


@intrinsic
def pairwise_total(typing: Any, a: Any) -> Any:
    """The sum of the lanes in single precision, by halves: several times as fast as `total`."""
    return _builtin(types.float32, lambda ll, x: _by_halves(ll, x, ll.fadd), a)


@intrinsic
def highest(typing: Any, a: Any) -> Any:
    """The greatest of the lanes."""

    def emit(ll: Any, x: Any) -> Any:
        return _by_halves(ll, x, lambda p, q: ll.select(ll.fcmp_ordered(">", p, q), p, q))

    return _builtin(types.float32, emit, a)


@intrinsic
def with_lane(typing: Any, a: Any, lane: Any, number: Any) -> Any:
    """``a``, with the number in this one of its lanes."""

    def emit(ll: Any, x: Any, chosen: Any, new: Any) -> Any:
        return ll.select(ll.fcmp_ordered("==", chosen, ir.Constant(_FLOATS, list(range(WIDTH)))), new, x)

    return _builtin(_vector, emit, a, lane, number)


@intrinsic
def row_totals(typing: Any, array: Any, start: Any) -> Any:
    """The sums of the sixteen vectors that begin at array.ravel()[start], one in each lane."""

    def lowering(context: Any, ll: Any, signature: Any, values: Any) -> Any:
        place = _place(context, ll, signature, values)
        places = (ll.gep(place, [ir.IntType(32)(i)], source_etype=_FLOATS) for i in range(WIDTH))
        rows = [ll.load(each, align=4, typ=_FLOATS) for each in places]
        even, odd = (ir.Constant(_WORDS, list(range(first, 2 * WIDTH, 2))) for first in (0, 1))
        while len(rows) > 1:
            pairs = zip(rows[::2], rows[1::2], strict=True)
            rows = [ll.fadd(ll.shuffle_vector(a, b, even), ll.shuffle_vector(a, b, odd)) for a, b in pairs]
        return rows[0]

    return (_vector(array, start), lowering) if array.layout == "C" and array.dtype == types.float32 else None
