"""A number type for numba that holds one value for each of several parameter sets.

Code written with it reads like scalar code and compiles to vector instructions, with no reliance
on an optimiser's goodwill. Comparisons give a mask, and ``where`` takes the place of ``if``.
A *block* is a pointer to consecutive such numbers.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from odefit.engine.emit import INDEX, VECTOR, WIDTH, Emitter, splat

# For annotations: numba infers the real types.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Block: TypeAlias = Any
# An intrinsic is called without its first argument, which type checkers cannot know.
intrinsic: Callable[..., Any] = extending.intrinsic
ALIGNMENT = 8 * WIDTH


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_lanes, _mask = _LanesType("lanes"), _MaskType("mask")
_block = types.CPointer(_lanes)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))


def _as_lanes(context: Any, builder: ir.IRBuilder, value: ir.Value, kind: Any) -> ir.Value:
    if not isinstance(kind, types.Number):
        return value
    first = ir.IntType(32)(0)
    one = builder.insert_element(splat(0), context.cast(builder, value, kind, types.float64), first)
    return builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(first.type, WIDTH), None))


def _define(function: Any, takes: Sequence[Any], gives: Any, emit: Callable[..., Any]) -> Any:
    """Teach numba a function of lanes and masks. A plain number may stand for lanes."""
    is_ours = function.__module__ == __name__

    def typed(*kinds: Any) -> Any:
        numbers = [isinstance(kind, types.Number) for kind in kinds]
        fits = [
            k == t or (n and t == _lanes) for k, t, n in zip(kinds, takes, numbers, strict=True)
        ]
        return gives if all(fits) and (is_ours or not all(numbers)) else None

    typers = (lambda a: typed(a), lambda a, b: typed(a, b), lambda a, b, c: typed(a, b, c))
    type_callable(function)(lambda context: typers[len(takes) - 1])

    def lowered(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        pairs = zip(args, signature.args, strict=True)
        return emit(Emitter(builder), *(_as_lanes(context, builder, *pair) for pair in pairs))

    ours = [type(kind) for kind in takes]
    if is_ours:
        lower_builtin(function, *[types.Any] * len(takes))(lowered)
    elif ours == [_LanesType, _LanesType]:
        for pair in (ours, (_LanesType, types.Number), (types.Number, _LanesType)):
            lower_builtin(function, *pair)(lowered)
    else:
        lower_builtin(function, *ours)(lowered)
    return function


def _function(name: str, takes: Sequence[Any], gives: Any, emit: Callable[..., Any]) -> Any:
    def compiled_only(*args: Any) -> Any:
        raise TypeError(f"{name} exists only in compiled code")

    compiled_only.__name__ = compiled_only.__qualname__ = name
    return _define(compiled_only, takes, gives, emit)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda e, a, b: e.builder.fcmp_ordered(sign, a, b)


def _any(e: Emitter, mask: ir.Value) -> ir.Value:
    flags = e.builder.bitcast(mask, ir.IntType(WIDTH))
    return e.builder.icmp_unsigned("!=", flags, flags.type(0))


_ONE, _TWO = [_lanes], [_lanes, _lanes]
for _operators, _emit in {
    (operator.add, operator.iadd): Emitter.add,
    (operator.sub, operator.isub): Emitter.sub,
    (operator.mul, operator.imul): Emitter.mul,
    (operator.truediv,): lambda e, a, b: e.builder.fdiv(a, b),
}.items():
    for _operator in _operators:
        _define(_operator, _TWO, _lanes, _emit)
for _sign, _name in {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq"}.items():
    _define(getattr(operator, _name), _TWO, _mask, _comparison(_sign))
_define(operator.neg, _ONE, _lanes, Emitter.neg)
_define(abs, _ONE, _lanes, Emitter.abs)
_define(operator.and_, [_mask, _mask], _mask, lambda e, a, b: e.builder.and_(a, b))
_define(operator.or_, [_mask, _mask], _mask, lambda e, a, b: e.builder.or_(a, b))
_define(operator.invert, [_mask], _mask, lambda e, a: e.builder.not_(a))

everywhere = _function("everywhere", _ONE, _lanes, lambda e, x: x)
where = _function("where", [_mask, *_TWO], _lanes, lambda e, *args: e.builder.select(*args))
anywhere = _function("anywhere", [_mask], types.boolean, _any)
maximum = _function("maximum", _TWO, _lanes, Emitter.maximum)
minimum = _function("minimum", _TWO, _lanes, Emitter.minimum)
rounded = _function("rounded", _ONE, _lanes, Emitter.rounded)
sqrt = _function("sqrt", _ONE, _lanes, Emitter.sqrt)
exp = _function("exp", _ONE, _lanes, Emitter.exp)
log = _function("log", _ONE, _lanes, Emitter.log)


@intrinsic
def block_in(typing: Any, memory: Any) -> Any:
    """The first aligned block in an array, which the caller must keep alive."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        start = builder.ptrtoint(context.make_array(memory)(context, builder, args[0]).data, INDEX)
        aligned = builder.and_(builder.add(start, INDEX(ALIGNMENT - 1)), INDEX(-ALIGNMENT))
        return builder.inttoptr(aligned, VECTOR.as_pointer())

    return _block(memory), emit


@intrinsic
def pointer_to(typing: Any, array: Any) -> Any:
    """An array's entries without its reference count. The caller must keep it alive."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        return context.make_array(array)(context, builder, args[0]).data

    return types.CPointer(array.dtype)(array), emit


@intrinsic
def after(typing: Any, block: Any, count: Any) -> Any:
    """The block that starts ``count`` entries further on."""
    return block(block, types.int64), lambda _, builder, __, args: builder.gep(args[0], args[1:])


@intrinsic
def numbers(typing: Any, block: Any) -> Any:
    """A block as plain numbers: lane j of entry i is number ``i * WIDTH + j``."""
    plain = ir.DoubleType().as_pointer()
    return types.CPointer(types.float64)(block), lambda _, b, __, args: b.bitcast(args[0], plain)


@intrinsic
def call(typing: Any, address: Any, arguments: Any) -> Any:
    """Run generated code, given its address and a tuple of its arguments."""

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        values = cgutils.unpack_tuple(builder, args[1])
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)
        return context.get_dummy_value()

    return types.void(types.int64, arguments), emit


def mixer(rows: Sequence[Sequence[float]], onto_base: bool) -> Any:
    """A function that sets ``out = base + h·Σ rows[row][j]·stages[j]`` for blocks of ``size``.

    Each row's sum is written out without its zeros, which a loop over the table could not be.
    """

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        row, out, base, h, stages, size = args
        e, done = Emitter(builder), builder.append_basic_block()
        switch = builder.switch(row, done)
        for index, weights in enumerate(rows):
            builder.position_at_end(builder.append_basic_block())
            switch.add_case(INDEX(index), builder.block)
            terms = [
                (e.mul(h, splat(weight)), builder.gep(stages, [builder.mul(size, INDEX(j))]))
                for j, weight in enumerate(weights)
                if weight
            ]
            with cgutils.for_range(builder, size) as loop:
                total = e.load(base, loop.index) if onto_base else splat(-0.0)
                for factor, stage in terms:
                    total = e.add(total, e.mul(factor, e.load(stage, loop.index)))
                e.store(out, loop.index, total)
            builder.branch(done)
        builder.position_at_end(done)
        return context.get_dummy_value()

    def mix(typing: Any, row: Any, out: Any, base: Any, h: Any, stages: Any, size: Any) -> Any:
        return types.void(types.int64, _block, _block, _lanes, _block, types.int64), emit

    return intrinsic(mix)
