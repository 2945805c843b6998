"""Arithmetic on expressions: simplifying constructors, lowering and derivatives."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from odefit.models.expression import PRIMITIVES, Expr, fold, number, symbol

ZERO, HALF, ONE, TWO = number(0), number(0.5), number(1), number(2)

# Whole powers up to this are multiplied out, so that they take negative bases and cancel.
LARGEST_WHOLE_POWER = 64
# Below this size, eight terms of the series of (eˣ − 1)/x are exact to rounding.
SERIES_RANGE, SERIES_TERMS = 0.05, 8
# Factors are sought no deeper than this, which keeps long products cheap.
FACTOR_DEPTH = 6


def apply(op: str, *args: Expr) -> Expr:
    """A primitive, worked out at once if its arguments are numbers."""
    if all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            return number(PRIMITIVES[op](*(arg.leaf for arg in args)))
    return Expr(op, args)


def add(a: Expr, b: Expr) -> Expr:
    return b if a is ZERO else a if b is ZERO else apply("add", a, b)


def sub(a: Expr, b: Expr) -> Expr:
    return neg(b) if a is ZERO else a if b is ZERO else apply("sub", a, b)


def neg(a: Expr) -> Expr:
    return a.args[0] if a.op == "neg" else apply("neg", a)


def mul(a: Expr, b: Expr) -> Expr:
    if a is ZERO or b is ZERO:
        return ZERO
    return b if a is ONE else a if b is ONE else _cancelled(apply("mul", a, b))


def div(a: Expr, b: Expr) -> Expr:
    return a if a is ZERO or b is ONE else _cancelled(apply("div", a, b))


def above(a: Expr, b: Expr, then: Expr, otherwise: Expr) -> Expr:
    """``then`` where a > b, ``otherwise`` elsewhere. A NaN in the branch not taken is harmless."""
    if a.op == b.op == "number":
        return then if a.leaf > b.leaf else otherwise
    if then.op == "above" and then.args[:2] == (a, b):
        then = then.args[2]
    return then if then is otherwise else Expr("above", (a, b, then, otherwise))


def where_positive(conditions: Sequence[Expr], value: Expr) -> Expr:
    """The value where every condition is above zero, and zero elsewhere."""
    for condition in conditions:
        value = above(condition, ZERO, value, ZERO)
    return value


def _factors(node: Expr, depth: int = FACTOR_DEPTH) -> tuple[list[Expr], list[Expr]]:
    """What a node multiplies and what it divides by."""
    if depth == 0 or node.op not in ("mul", "div", "neg"):
        return [node], []
    over, under = _factors(node.args[0], depth - 1)
    if node.op == "neg":
        return [number(-1), *over], under
    more_over, more_under = _factors(node.args[1], depth - 1)
    if node.op == "div":
        more_over, more_under = more_under, more_over
    return over + more_over, under + more_under


def _cancelled(node: Expr) -> Expr:
    """A product without the factors that it also divides by, so that 0/0 becomes its limit."""
    over, under = _factors(node)
    kept = []
    for factor in under:
        if factor in over and factor.op != "number":
            over.remove(factor)
        else:
            kept.append(factor)
    if len(kept) == len(under):
        return node
    return div(functools.reduce(mul, over, ONE), functools.reduce(mul, kept, ONE))


def per_unit(rate: Expr, state: Expr) -> Expr:
    """rate/state, with the state cancelled in each term that has it as a factor."""

    def rule(node: Expr, *args: Expr) -> Expr:
        if node.op in ("add", "sub", "neg"):
            return _BUILDERS[node.op](*args)
        if node.op == "above":
            return above(*node.args[:2], *args[2:])
        if node.op == "mul":
            for i in (0, 1):
                if node.args[i].op == "above":
                    return mul(args[i], node.args[1 - i])
        return div(node, state)

    return fold([rate], rule)[0]


def power(base: Expr, exponent: Expr) -> Expr:
    if exponent.op == "number" and abs(exponent.leaf) <= LARGEST_WHOLE_POWER:
        if exponent is HALF:
            return apply("sqrt", base)
        if exponent.leaf.is_integer():
            product = functools.reduce(mul, [base] * int(abs(exponent.leaf)), ONE)
            return product if exponent.leaf >= 0 else div(ONE, product)
    if base is ZERO and exponent.op != "number":
        return ZERO
    at_zero = above(exponent, ZERO, ZERO, above(ZERO, exponent, number(math.inf), ONE))
    at_zero = above(ZERO, base, number(math.nan), at_zero)
    # Written so that a NaN base takes the branch that passes it on.
    return above(number(math.ulp(0)), base, at_zero, apply("exp", _log_power(base, exponent)))


def _log_power(base: Expr, exponent: Expr) -> Expr:
    return mul(exponent, apply("log", base))


def _exp_less_one(x: Expr) -> Expr:
    """eˣ − 1 as x times a smooth factor: it keeps its digits near 0, and x can cancel."""
    series = ZERO
    for k in range(SERIES_TERMS, 0, -1):
        series = add(number(1 / math.factorial(k)), mul(x, series))
    direct = Expr("div", (sub(apply("exp", x), ONE), x))
    return mul(x, above(mul(x, x), number(SERIES_RANGE**2), direct, series))


def _larger(a: Expr, b: Expr) -> Expr:
    # The last branch is a tie or a NaN, which must not be swallowed.
    return above(a, b, a, above(b, a, b, mul(HALF, add(a, b))))


def _smaller(a: Expr, b: Expr) -> Expr:
    return above(a, b, b, above(b, a, a, mul(HALF, add(a, b))))


def _tanh(x: Expr) -> Expr:
    decay = _exp_less_one(mul(number(-2), _larger(x, neg(x))))
    size = div(neg(decay), add(TWO, decay))
    return above(x, ZERO, size, above(ZERO, x, neg(size), x))


_BUILDERS: dict[str, Callable[..., Expr]] = {
    **{op: functools.partial(apply, op) for op in PRIMITIVES},
    "add": add,
    "sub": sub,
    "mul": mul,
    "div": div,
    "neg": neg,
    "above": above,
    "pow": power,
    "max": _larger,
    "min": _smaller,
    "abs": lambda x: _larger(x, neg(x)),
    "tanh": _tanh,
}


def lower(formula: Expr, replace: Mapping[str, Expr] | None = None) -> Expr:
    """An expression in primitives alone, with some names replaced by other lowered expressions."""
    lowered: dict[Expr, Expr] = {}

    def rebuild(node: Expr, *args: Expr) -> Expr:
        if not args:
            return (replace or {}).get(node.leaf, node) if node.op == "name" else node
        if node.op == "sub" and node.args[0] is ONE:
            term = node.args[1]
            inner = [lowered[arg] for arg in term.args]
            if term.op == "exp":
                return neg(_exp_less_one(*inner))
            if term.op == "pow" and inner[1].op != "number":
                return above(inner[0], ZERO, neg(_exp_less_one(_log_power(*inner))), sub(*args))
        return _BUILDERS[node.op](*args)

    return fold([formula], lambda node, *args: lowered.setdefault(node, rebuild(node, *args)))[0]


def derivatives(roots: Sequence[Expr], name: str) -> list[Expr]:
    """The derivative of each lowered expression by one name."""
    variable = symbol(name)

    def rule(node: Expr, *slopes: Expr) -> Expr:
        if all(slope is ZERO for slope in slopes):
            return ONE if node is variable else ZERO
        if node.op == "above":
            return above(*node.args[:2], *slopes[2:])
        if node.op in ("add", "sub", "neg"):
            return _BUILDERS[node.op](*slopes)
        return _chain(node, *slopes)

    return fold(roots, rule)


def _chain(node: Expr, slope: Expr, other: Expr = ZERO) -> Expr:
    x = node.args[0]
    match node.op:
        case "mul":
            return add(mul(slope, node.args[1]), mul(x, other))
        case "div":
            return div(sub(slope, mul(node, other)), node.args[1])
        case "exp":
            return mul(node, slope)
        case "log":
            return div(slope, x)
        case "sqrt":
            return where_positive([x], div(slope, mul(TWO, node)))
        case "sin":
            return mul(apply("cos", x), slope)
        case _:
            return neg(mul(apply("sin", x), slope))
