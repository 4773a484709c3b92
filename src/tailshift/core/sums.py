"""Sums in kernels that the processor may take several terms at a time."""

from typing import Any

from numba import extending, types

# Its annotations do not know that kernels leave out the first argument.
_intrinsic: Any = extending.intrinsic


@_intrinsic
def plus(_: Any, total: Any, term: Any) -> Any:
    """`total + term`, in a loop whose terms the compiler may regroup.

    It does so once, by their number alone, so a sum does not depend on where its terms lie in
    memory. Its last digit may differ between kinds of processor.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=("reassoc",))

    return types.float64(types.float64, types.float64), generate
