"""Short vectors for numba, which LLVM maps onto any processor's own.

numba's automatic vectoriser keeps running values in memory and sums comparisons slowly. Lanes stay
in registers, and take the usual operators, with each other or with a number. Each lane rounds as a
plain number would, so no result depends on the processor or on its neighbours.

The last axis of an array holds `DRAWS` lanes, or for `load_strip` the `WIDTH` ranks of a strip.
All of this works only inside a kernel, on C-contiguous arrays, and checks no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 64
DRAWS = 8
TALLIES = WIDTH // 2

# Its annotations do not know that kernels leave out the first argument.
intrinsic: Any = extending.intrinsic


class _Lanes(types.Type):
    def __init__(self, number: Any, width: int) -> None:
        self.number, self.width = number, width
        super().__init__(name=f"Lanes({number}, {width})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        number = manager.lookup(lanes.number).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, lanes.width))


def _row_of(array: Any, width: int = DRAWS) -> _Lanes:
    if array.layout != "C":
        raise TypeError("lanes need a C-contiguous array")
    return _Lanes(array.dtype, width)


def _common(*operands: Any) -> _Lanes | None:
    """A number takes the type of the lanes, but a float beside whole lanes makes them floats."""
    lanes = [each for each in operands if isinstance(each, _Lanes)]
    if not lanes:
        return None
    numbers = [getattr(each, "number", each) for each in (*lanes, *operands)]
    floats = [number for number in numbers if isinstance(number, types.Float)]
    return _Lanes((floats or numbers)[0], lanes[0].width)


def _cast(context: Any, builder: Any, value: Any, given: Any, wanted: _Lanes) -> Any:
    vector = context.get_value_type(wanted)
    if not isinstance(given, _Lanes):
        number = context.cast(builder, value, given, wanted.number)
        first = builder.insert_element(vector(None), number, ir.IntType(32)(0))
        everywhere = ir.VectorType(ir.IntType(32), wanted.width)(None)
        return builder.shuffle_vector(first, first, everywhere)
    if given == wanted:
        return value
    if given.number == types.boolean and isinstance(wanted.number, types.Integer):
        return builder.zext(value, vector)
    if given.number == types.int32 and isinstance(wanted.number, types.Float):
        return builder.sitofp(value, vector)
    raise TypeError(f"{given} cannot become {wanted}")


def _address(context: Any, builder: Any, signature: Any, arguments: Any, row: _Lanes) -> Any:
    """Of the row that the second argument, an index for each axis but the last, picks."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    kinds: Any = [signature.args[1]]
    indices = [arguments[1]]
    if isinstance(kinds[0], types.BaseTuple):
        kinds, indices = kinds[0], cgutils.unpack_tuple(builder, arguments[1])
    sizes, place = cgutils.unpack_tuple(builder, array.shape), context.get_constant(types.intp, 0)
    for size, kind, index in zip(sizes[:-1], kinds, indices, strict=True):
        index = context.cast(builder, index, kind, types.intp)
        place = builder.add(builder.mul(place, size), index)
    start = builder.gep(array.data, [builder.mul(place, place.type(row.width))])
    return builder.bitcast(start, context.get_value_type(row).as_pointer())


def _loader(width: int) -> Any:
    @intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        """`array[index]`."""
        row = _row_of(array, width)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, row), align=1)

        return row(array, index), generate

    return load


load, load_strip = _loader(DRAWS), _loader(WIDTH)


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`array[index] = lanes`."""
    row = _row_of(array)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = _cast(context, builder, arguments[2], lanes, row)
        builder.store(value, _address(context, builder, signature, arguments, row), align=1)
        return context.get_dummy_value()

    return types.none(array, index, lanes), generate


@intrinsic
def repeat(_: Any, array: Any, number: Any) -> Any:
    """`number` in every lane, in the type of a row of `array`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _cast(context, builder, arguments[1], number, signature.return_type)

    return _row_of(array)(array, number), generate


@intrinsic
def where(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where `condition` holds. One of the two may be a number."""
    result: Any = _common(chosen, otherwise)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments[1:], signature.args[1:], strict=True)
        return builder.select(arguments[0], *(_cast(context, builder, *p, result) for p in pairs))

    return result(condition, chosen, otherwise), generate


@intrinsic
def as_bits(_: Any, condition: Any) -> Any:
    """One bit for each lane, the lowest for the first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.IntType(condition.width))
        return bits if condition.width == WIDTH else builder.zext(bits, ir.IntType(WIDTH))

    return types.int64(condition), generate


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    """Of a 64-bit integer, or of each of a row of them. They come back as int32."""
    is_row = isinstance(bits, _Lanes)
    result = _Lanes(types.int32, bits.width) if is_row else types.int32

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        name = f"llvm.ctpop.v{bits.width}i64" if is_row else "llvm.ctpop.i64"
        count = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
        return builder.trunc(builder.call(count, arguments), context.get_value_type(result))

    return result(bits), generate


@intrinsic
def tally(_: Any, tallies: Any, index: Any, condition: Any) -> Any:
    """Add a strip's true lanes to the `TALLIES` of `tallies[index]`, two lanes to each."""
    row = _row_of(tallies, TALLIES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, row)
        total = builder.load(address, align=1)
        for start in range(0, WIDTH, TALLIES):
            picked = ir.VectorType(ir.IntType(32), TALLIES)(list(range(start, start + TALLIES)))
            part = builder.shuffle_vector(arguments[2], arguments[2], picked)
            total = builder.add(total, builder.zext(part, total.type))
        builder.store(total, address, align=1)
        return context.get_dummy_value()

    return types.none(tallies, index, condition), generate


@intrinsic
def collect(_: Any, tallies: Any, index: Any) -> Any:
    """The sum of `tallies[index]`, which then starts again from 0."""
    row = _row_of(tallies, TALLIES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, wide = _address(context, builder, signature, arguments, row), ir.IntType(32)
        found = builder.load(address, align=1)
        builder.store(found.type(None), address, align=1)
        kind = ir.FunctionType(wide, [ir.VectorType(wide, TALLIES)])
        name = f"llvm.vector.reduce.add.v{TALLIES}i32"
        total = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(total, [builder.zext(found, kind.args[0])])

    return types.int32(tallies, index), generate


def _define(function: Any, operation: Callable[..., Any], *, is_condition: bool = False) -> None:
    """Teach numba `function` of two operands, as `operation(builder, number type, a, b)`."""

    def result(left: Any, right: Any) -> _Lanes | None:
        lanes = _common(left, right)
        return _Lanes(types.boolean, lanes.width) if lanes and is_condition else lanes

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes: Any = _common(*signature.args)
        pairs = zip(arguments, signature.args, strict=True)
        return operation(
            builder, lanes.number, *(_cast(context, builder, *p, lanes) for p in pairs)
        )

    type_callable(function)(lambda _: result)
    for operands in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(function, *operands)(generate)


def _arithmetic(whole: str, floating: str) -> Callable[..., Any]:
    def operation(builder: Any, number: Any, a: Any, b: Any) -> Any:
        return getattr(builder, floating if isinstance(number, types.Float) else whole)(a, b)

    return operation


def _comparison(sign: str) -> Callable[..., Any]:
    def operation(builder: Any, number: Any, a: Any, b: Any) -> Any:
        is_float = isinstance(number, types.Float)
        return (builder.fcmp_ordered if is_float else builder.icmp_signed)(sign, a, b)

    return operation


def _choice(sign: str) -> Callable[..., Any]:
    compare = _comparison(sign)
    return lambda builder, number, a, b: builder.select(compare(builder, number, a, b), a, b)


def larger(a: Any, b: Any) -> Any:
    """Lane by lane, and `b` where either is NaN."""
    raise NotImplementedError("only a kernel can call this")


def smaller(a: Any, b: Any) -> Any:
    """Lane by lane, and `b` where either is NaN."""
    raise NotImplementedError("only a kernel can call this")


_define(larger, _choice(">"))
_define(smaller, _choice("<"))
_define(operator.and_, lambda builder, _, a, b: builder.and_(a, b))
_define(operator.or_, lambda builder, _, a, b: builder.or_(a, b))
_define(operator.xor, lambda builder, _, a, b: builder.xor(a, b))
_define(operator.truediv, lambda builder, _, a, b: builder.fdiv(a, b))
for _name in ("add", "sub", "mul"):
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_function, _arithmetic(_name, f"f{_name}"))
for _name, _sign in {"lt": "<", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), _comparison(_sign), is_condition=True)
