"""Short vectors of doubles that stay in registers.

LLVM vectorises only innermost loops, and ours are short and triangular. With explicit lanes the
samples run across the vector while the loops over orders stay outside. LLVM splits or joins the
lanes to suit the processor, so nothing here depends on an instruction set.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

# Callers leave out an intrinsic's first parameter, which its declared type does not show.
intrinsic: Any = extending.intrinsic


class Lanes(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        self.vector = ir.VectorType(ir.DoubleType(), count)
        super().__init__(name=f"Lanes{count}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any, lanes: Lanes) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), lanes.vector.as_pointer())


def _splat(builder: Any, value: Any, lanes: Lanes) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(lanes.vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes.count)(None))


def _constructors(lanes: Lanes) -> tuple[Any, Any]:
    """`load(array, offset)`, which counts in elements of the flattened array, and `fill(x)`."""

    @intrinsic
    def load(_: Any, array: Any, offset: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            address = _address(context, builder, array, args[0], args[1], lanes)
            return builder.load(address, align=8, typ=lanes.vector)

        return lanes(array, types.intp), generate

    @intrinsic
    def fill(_: Any, value: Any) -> Any:
        return lanes(types.float64), lambda _c, builder, _s, args: _splat(builder, args[0], lanes)

    return load, fill


load4, fill4 = _constructors(Lanes(4))
load16, fill16 = _constructors(Lanes(16))


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], lanes), align=8)

    return types.void(array, types.intp, lanes), generate


@intrinsic
def totals(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The sums across each of four vectors of four lanes, as one such vector."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        def fold(left: Any, right: Any, *picks: list[int]) -> Any:
            masks = [ir.VectorType(ir.IntType(32), 4)(pick) for pick in picks]
            return builder.fadd(*(builder.shuffle_vector(left, right, mask) for mask in masks))

        low, high = (fold(args[i], args[i + 1], [0, 4, 2, 6], [1, 5, 3, 7]) for i in (0, 2))
        return fold(low, high, [0, 1, 4, 5], [2, 3, 6, 7])

    return a(a, b, c, d), generate


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        kind = ir.FunctionType(lanes.vector, [lanes.vector])
        name = f"llvm.sqrt.v{lanes.count}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return lanes(lanes), generate


def _define(instruction: str, *operators: Any) -> None:
    """Define arithmetic between lanes, or between lanes and one float."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        lanes = left if isinstance(left, Lanes) else right

        def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
            operands = [_splat(builder, value, lanes) for value in args]
            return getattr(builder, instruction)(*operands, flags=["contract"])

        return lanes(*(x if x == lanes else types.float64 for x in (left, right))), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba wants the lambda's signature
        if isinstance(left, Lanes) or isinstance(right, Lanes):
            return lambda left, right: apply(left, right)
        return None

    for each in operators:
        overload(each)(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)
