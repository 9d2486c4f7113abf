"""More cores, and fewer waits for memory, in very large towns. No result depends on either."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ._workers import usable_cores

Result = TypeVar("Result")

_PEOPLE_WORTH_A_THREAD = 30_000


def in_parts(work: Callable[[slice], Result], people: int) -> list[Result]:
    """Call `work` on consecutive slices of so many people, in threads if there are enough of them.

    Workers of a study have `OMP_NUM_THREADS` set to 1, since the study fills the cores already.
    """
    if people < 2 * _PEOPLE_WORTH_A_THREAD:
        return [work(slice(0, people))]
    limit = os.environ.get("OMP_NUM_THREADS", "")
    threads = max(min(int(limit) if limit.isdecimal() else usable_cores(), people // _PEOPLE_WORTH_A_THREAD), 1)
    bounds = (people * part // threads for part in range(threads + 1))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, [slice(*pair) for pair in pairwise(bounds)]))


def _prefetch(_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        offset = builder.mul(
            context.cast(builder, arguments[1], index, types.intp), builder.extract_value(view.strides, 0)
        )
        address, number = cgutils.pointer_add(builder, view.data, offset, cgutils.voidptr_t), cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, number, number, number])
        # For reading, into every level of the cache, as data.
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"),
            [address, number(0), number(3), number(1)],
        )
        return context.get_dummy_value()

    return types.void(array, index), generate


prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)
"""In compiled code, hint that `array[index]` will soon be needed. An index out of range does no harm."""
