"""Vectors of 64 unsigned integers for numba, which LLVM maps onto any processor's own vectors.

numba's automatic vectoriser keeps running extremes in memory and sums comparisons slowly. With
these operations they stay in registers. They work only inside a kernel, and check no bounds.
numba does not notice an edit here: touch kernel.py to compile again.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, register_model

WIDTH = 64

# Its annotations do not know that kernels leave out the first argument.
intrinsic: Any = extending.intrinsic


class _Lanes(types.Type):
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(name=f"Lanes{bits}")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, ir.VectorType(ir.IntType(lanes.bits), WIDTH))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, arguments[0]).data
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    start = builder.gep(data, [builder.mul(row, row.type(WIDTH))])
    vector = context.get_value_type(_Lanes(array.dtype.bitwidth))
    return builder.bitcast(start, vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """A row of a C-contiguous array of `WIDTH` columns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=1)

    return _Lanes(array.dtype.bitwidth)(array, row), generate


@intrinsic
def store(_: Any, array: Any, row: Any, lanes: Any) -> Any:
    """Overwrite a row of a C-contiguous array of `WIDTH` columns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=1)
        return context.get_dummy_value()

    return types.none(array, row, lanes), generate


@intrinsic
def repeat(_: Any, array: Any, number: Any) -> Any:
    """`number` in every lane, wrapped into the integer type of `array`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        value = context.cast(builder, arguments[1], signature.args[1], array.dtype)
        first = builder.insert_element(vector(None), value, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _Lanes(array.dtype.bitwidth)(array, number), generate


@intrinsic
def where(_: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where `condition` is not 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.icmp_unsigned("!=", arguments[0], arguments[0].type(None))
        return builder.select(mask, arguments[1], arguments[2])

    return chosen(condition, chosen, otherwise), generate


@intrinsic
def count_greater(_: Any, left: Any, right: Any) -> Any:
    """The number of lanes in which `left` exceeds `right`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = builder.icmp_unsigned(">", *arguments)
        return builder.ctpop(builder.bitcast(mask, ir.IntType(WIDTH)))

    return types.int64(left, right), generate


def _lane_by_lane(operation: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return operation(builder, *arguments)

        return left(left, right), generate

    return apply


add = _lane_by_lane(lambda builder, a, b: builder.add(a, b))
common_bits = _lane_by_lane(lambda builder, a, b: builder.and_(a, b))
larger = _lane_by_lane(lambda builder, a, b: builder.select(builder.icmp_unsigned(">", a, b), a, b))
smaller = _lane_by_lane(
    lambda builder, a, b: builder.select(builder.icmp_unsigned("<", a, b), a, b)
)
