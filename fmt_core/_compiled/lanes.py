"""Short vectors of doubles that stay in registers.

LLVM vectorises only innermost loops, and ours are short and triangular. With explicit lanes the
samples run across the vector while the loops over orders stay outside. LLVM splits or joins the
lanes to suit the processor, so any width is right anywhere, and `WIDTH` only makes it quick.
"""

import operator
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import lower_builtin, models, register_model, type_callable

# Callers leave out an intrinsic's first parameter, which its declared type does not show.
intrinsic: Any = extending.intrinsic

_FEATURES = getattr(config, "CPU_FEATURES", None)
#: The doubles in one of the processor's registers.
WIDTH = 8 if "+avx512f" in (get_host_cpu_features() if _FEATURES is None else _FEATURES) else 4
_CACHE_LINE = 64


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
load16, fill16 = _constructors(Lanes(16))
load_register, fill_register = _constructors(Lanes(WIDTH))
load_two_registers, _ = _constructors(Lanes(2 * WIDTH))


@intrinsic
def aligned(_: Any, array: Any) -> Any:
    """`array`, moved on to the start of a cache line: it must have seven more doubles after it.

    numba aligns to half a line, and a load that crosses two takes twice as long.
    """

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        moved = context.make_array(array)(context, builder, args[0])
        address = builder.ptrtoint(moved.data, cgutils.intp_t)
        address = builder.add(address, address.type(_CACHE_LINE - 1))
        address = builder.and_(address, address.type(-_CACHE_LINE))
        moved.data = builder.inttoptr(address, moved.data.type)
        context.nrt.incref(builder, array, args[0])
        return moved._getvalue()

    return array(array), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], lanes), align=8)

    return types.void(array, types.intp, lanes), generate


@intrinsic
def totals(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The sums across each of four vectors, as one of four lanes."""

    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        def fold(left: Any, right: Any, *picks: list[int]) -> Any:
            masks = [ir.VectorType(ir.IntType(32), len(pick))(pick) for pick in picks]
            return builder.fadd(*(builder.shuffle_vector(left, right, mask) for mask in masks))

        n = a.count
        evens = [lane + side for lane in range(0, n, 2) for side in (0, n)]
        low, high = (fold(args[i], args[i + 1], evens, [e + 1 for e in evens]) for i in (0, 2))
        pairs = [lane + side + k for lane in range(0, n, 4) for side in (0, n) for k in (0, 1)]
        sums = fold(low, high, pairs, [lane + 2 for lane in pairs])
        return sums if n == 4 else fold(sums, sums, [0, 1, 2, 3], [4, 5, 6, 7])

    return Lanes(4)(a, b, c, d), generate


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
    each = args[0].type
    lanes = f"v{each.count}" if isinstance(each, ir.VectorType) else ""
    kind, name = ir.FunctionType(each, [each] * len(args)), f"llvm.{name}.{lanes}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    """Also of one float, so that a formula can serve both."""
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
