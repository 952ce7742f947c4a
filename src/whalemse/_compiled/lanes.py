"""Eight floats that a kernel treats as one number.

Numba's automatic vectoriser gives up on loops with many arrays or with `exp` and `log`. `Lanes` is LLVM's
vector type instead, which every processor runs with the widest instructions that it has. Arithmetic and
comparisons work lane by lane, and a plain number stands for the same value in all lanes.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 8

# These exist only inside compiled code.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Pointer: TypeAlias = Any

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_ADDRESS = ir.IntType(8).as_pointer()


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_lanes, _mask = _VectorType("Lanes"), _VectorType("Mask")
_pointer = types.CPointer(_lanes)
register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS if kind == _lanes else _FLAGS)
)


def aligned_zeros(*shape: int) -> NDArray[np.float64]:
    """An array of `shape` Lanes, placed in memory as vector instructions need it."""
    size = math.prod(shape) * WIDTH
    memory = np.zeros(size + WIDTH)
    start = -(memory.ctypes.data // 8) % WIDTH
    return memory[start : start + size].reshape(*shape, WIDTH)


def _define(function: Any, arity: int, result: Any, emit: Callable[..., Any], operand: Any = _lanes) -> None:
    """Teach Numba `function` on vectors. `emit` writes its LLVM instructions."""

    def result_of(*kinds: Any) -> Any:
        known = all(kind == operand or (operand == _lanes and isinstance(kind, types.Number)) for kind in kinds)
        return result if known and operand in kinds else None

    typer = (lambda a: result_of(a)) if arity == 1 else (lambda a, b: result_of(a, b))
    type_callable(function)(lambda _: typer)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(
            builder, *(_as_vector(context, builder, *pair) for pair in zip(signature.args, values, strict=True))
        )

    mixed = [(_VectorType, types.Number), (types.Number, _VectorType)] if arity == 2 and operand == _lanes else []
    for kinds in [(_VectorType,) * arity, *mixed]:
        lower_builtin(function, *kinds)(lower)


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, _VectorType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _declared(builder: Any, signature: Any, name: str) -> Any:
    return builder.module.globals.get(name) or ir.Function(builder.module, signature, name)


def _intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        signature = ir.FunctionType(_FLOATS, [_FLOATS])
        return builder.call(_declared(builder, signature, f"{name}.v{WIDTH}f64"), [vector])

    return emit


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _reduction(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        values = [builder.extract_element(vector, ir.IntType(32)(lane)) for lane in range(WIDTH)]
        while len(values) > 1:
            values = [combine(builder, a, b) for a, b in zip(values[::2], values[1::2], strict=True)]
        return values[0]

    return emit


def _compiled_only(*arguments: Any) -> Any:
    raise TypeError("Lanes exist only inside compiled code.")


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The larger in each lane; `b` where either is NaN."""
    return _compiled_only(a, b)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The smaller in each lane; `b` where either is NaN."""
    return _compiled_only(a, b)


def total(a: Lanes) -> Any:
    """The sum of the lanes."""
    return _compiled_only(a)


def largest(a: Lanes) -> Any:
    """The largest of the lanes."""
    return _compiled_only(a)


def any_of(mask: Mask) -> Any:
    """Whether any lane is true."""
    return _compiled_only(mask)


def power_of_two(whole: Lanes) -> Lanes:
    """2 to the power of a whole number from −1022 to 1023."""
    return _compiled_only(whole)


def binary_exponent(a: Lanes) -> Lanes:
    """The floor of log₂ of a positive, normal float."""
    return _compiled_only(a)


def floor(a: Lanes) -> Lanes:
    return _compiled_only(a)


def sqrt(a: Lanes) -> Lanes:
    return _compiled_only(a)


def spread(number: float) -> Lanes:
    """The same number in every lane."""
    return _compiled_only(number)


def where(mask: Mask, a: Lanes, b: Lanes) -> Lanes:
    """`a` in the lanes where `mask` holds, and `b` in the others."""
    return _compiled_only(mask, a, b)


def pointer(array: NDArray[np.float64]) -> Pointer:
    """The memory of an `aligned_zeros` array, to be indexed in Lanes. The caller keeps the array alive."""
    return _compiled_only(array)


def offset(start: Pointer, count: int) -> Pointer:
    """A pointer `count` Lanes further on."""
    return _compiled_only(start, count)


def take(start: Pointer, index: Lanes) -> Lanes:
    """`start[index]`, with an index of its own for each lane."""
    return _compiled_only(start, index)


def prefetch(start: Pointer, index: int) -> None:
    """Ask for `start[index]` to be brought into the cache. The address need not be valid."""
    _compiled_only(start, index)


# A whole number added to 2⁵² sits in the float's low bits, which converts it without 64-bit integer instructions.
_SHIFTER = 2.0**52


def _emit_power_of_two(builder: Any, whole: Any) -> Any:
    bits = builder.bitcast(builder.fadd(whole, _FLOATS([_SHIFTER + 1023] * WIDTH)), _INTEGERS)
    return builder.bitcast(builder.shl(bits, _INTEGERS([52] * WIDTH)), _FLOATS)


def _emit_binary_exponent(builder: Any, a: Any) -> Any:
    biased = builder.lshr(builder.bitcast(a, _INTEGERS), _INTEGERS([52] * WIDTH))
    shifted = builder.or_(biased, builder.bitcast(_FLOATS([_SHIFTER] * WIDTH), _INTEGERS))
    return builder.fsub(builder.bitcast(shifted, _FLOATS), _FLOATS([_SHIFTER + 1023] * WIDTH))


def _emit_any(builder: Any, mask: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), 2, _lanes, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), 2, _lanes, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), 2, _mask, _comparison(_sign))
_define(operator.neg, 1, _lanes, lambda builder, a: builder.fneg(a))
_define(abs, 1, _lanes, _intrinsic("llvm.fabs"))
_define(floor, 1, _lanes, _intrinsic("llvm.floor"))
_define(sqrt, 1, _lanes, _intrinsic("llvm.sqrt"))
_define(maximum, 2, _lanes, _choice(">"))
_define(minimum, 2, _lanes, _choice("<"))
_define(total, 1, types.float64, _reduction(_arithmetic("fadd")))
_define(largest, 1, types.float64, _reduction(_choice(">")))
_define(power_of_two, 1, _lanes, _emit_power_of_two)
_define(binary_exponent, 1, _lanes, _emit_binary_exponent)
_define(operator.and_, 2, _mask, lambda builder, a, b: builder.and_(a, b), operand=_mask)
_define(operator.or_, 2, _mask, lambda builder, a, b: builder.or_(a, b), operand=_mask)
_define(operator.invert, 1, _mask, lambda builder, a: builder.not_(a), operand=_mask)
_define(any_of, 1, types.boolean, _emit_any, operand=_mask)


def _lower_spread(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _as_vector(context, builder, signature.args[0], values[0])


def _lower_where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.select(*(_as_vector(context, builder, *pair) for pair in zip(signature.args, values, strict=True)))


def _lower_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(data, _FLOATS.as_pointer())


def _lower_take(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    floats = builder.bitcast(values[0], ir.DoubleType().as_pointer())
    indices = builder.fptosi(values[1], ir.VectorType(ir.IntType(32), WIDTH))
    result = _FLOATS(None)
    for lane in map(ir.IntType(32), range(WIDTH)):
        position = builder.add(builder.mul(builder.extract_element(indices, lane), ir.IntType(32)(WIDTH)), lane)
        result = builder.insert_element(result, builder.load(builder.gep(floats, [position])), lane)
    return result


def _lower_prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, word = builder.bitcast(builder.gep(values[0], values[1:]), _ADDRESS), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
    builder.call(_declared(builder, kind, "llvm.prefetch.p0"), [address, *map(word, (0, 2, 1))])
    return context.get_dummy_value()


type_callable(prefetch)(lambda _: lambda start, index: types.none)
lower_builtin(prefetch, types.CPointer, types.Integer)(_lower_prefetch)
type_callable(take)(lambda _: lambda start, index: _lanes)
lower_builtin(take, types.CPointer, _VectorType)(_lower_take)
type_callable(spread)(lambda _: lambda number: _lanes)
lower_builtin(spread, types.Number)(_lower_spread)
type_callable(where)(lambda _: lambda mask, a, b: _lanes if mask == _mask else None)
lower_builtin(where, _VectorType, types.Any, types.Any)(_lower_where)
type_callable(pointer)(lambda _: lambda array: _pointer if array.layout == "C" else None)
lower_builtin(pointer, types.Array)(_lower_pointer)
type_callable(offset)(lambda _: lambda start, count: _pointer)
lower_builtin(offset, types.CPointer, types.Integer)(lambda _, builder, __, values: builder.gep(values[0], values[1:]))
