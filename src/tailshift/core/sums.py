"""Sums and products whose rounding does not depend on the arrays that their terms are in."""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from tailshift.core.arguments import Floats

# Its annotations do not know that kernels leave out the first argument.
_intrinsic: Any = extending.intrinsic


def combined(weights: Floats, terms: Floats) -> Floats:
    """The sum of `weights[..., j] * terms[j]`. `@` and `einsum` round by the arrays' shapes."""
    total = weights[..., 0] * terms[0]
    for j in range(1, len(terms)):
        total += weights[..., j] * terms[j]
    return total


@_intrinsic
def plus(_: Any, total: Any, term: Any) -> Any:
    """`total + term`, in a loop whose terms the compiler may regroup.

    It does so once, by their number alone, so a sum does not depend on where its terms lie in
    memory, if the loop stores nothing to another array. Its last digit may differ between kinds of
    processor.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=("reassoc",))

    return types.float64(types.float64, types.float64), generate


@_intrinsic
def times(_: Any, product: Any, factor: Any) -> Any:
    """`product * factor`, regrouped like `plus`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments, flags=("reassoc",))

    return types.float64(types.float64, types.float64), generate


@_intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """By Horner's rule, from a tuple that starts with the constant.

    Each step is rounded once where the processor can, so the last digit may differ between kinds.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        step = cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.f64")
        *lower, total = cgutils.unpack_tuple(builder, arguments[1])
        for coefficient in reversed(lower):
            total = builder.call(step, [total, arguments[0], coefficient])
        return total

    return types.float64(types.float64, coefficients), generate
