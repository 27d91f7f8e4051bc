"""Short vectors of doubles that stay in registers.

LLVM vectorises only innermost loops, and ours are short and triangular. With explicit lanes the
samples run across the vector while the loops over orders stay outside. LLVM splits or joins the
lanes to suit the processor, so nothing here depends on an instruction set.
"""

import operator
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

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
    one = builder.insert_element(lanes.vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), lanes.count)(None))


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
load8, _ = _constructors(Lanes(8))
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
def first(_: Any, lanes: Any) -> Any:
    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        return builder.extract_element(args[0], ir.IntType(32)(0))

    return types.float64(lanes), generate


@intrinsic
def add_up(_: Any, lanes: Any) -> Any:
    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        each = [builder.extract_element(args[0], ir.IntType(32)(i)) for i in range(lanes.count)]
        return reduce(builder.fadd, each)

    return types.float64(lanes), generate


@intrinsic
def backwards(_: Any, lanes: Any) -> Any:
    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        mask = ir.VectorType(ir.IntType(32), lanes.count)(list(range(lanes.count))[::-1])
        return builder.shuffle_vector(args[0], args[0], mask)

    return lanes(lanes), generate


@intrinsic
def greater(_: Any, left: Any, right: Any) -> Any:
    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return left(left, right), generate


def _call(builder: Any, name: str, args: Any) -> Any:
    vector = args[0].type
    kind, name = ir.FunctionType(vector, [vector] * len(args)), f"llvm.{name}.v{vector.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    return lanes(lanes), lambda _c, builder, _s, args: _call(builder, "sqrt", args)


@intrinsic
def fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c. Of two products in a sum, LLVM may otherwise round either first."""
    return a(a, b, c), lambda _c, builder, _s, args: _call(builder, "fmuladd", args)


def _define(instruction: str, *operators: Any) -> None:
    """Define arithmetic between lanes, or between lanes and one float, as a single instruction."""

    def result(left: Any, right: Any) -> Any:
        for lanes, other in ((left, right), (right, left)):
            if isinstance(lanes, Lanes) and other in (lanes, types.float64):
                return lanes
        return None

    def generate(_: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [_splat(builder, value, signature.return_type) for value in args]
        return getattr(builder, instruction)(*operands, flags=["contract"])

    for each in operators:
        type_callable(each)(lambda _: result)
        for kinds in ((Lanes, Lanes), (Lanes, types.float64), (types.float64, Lanes)):
            lower_builtin(each, *kinds)(generate)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv)
