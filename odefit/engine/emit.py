"""Expressions as LLVM vector instructions.

Every value is a vector of ``WIDTH`` numbers, one for each lane. The elementary functions are
polynomials, because a call to the C library would take the lanes one at a time. LLVM splits the
vectors to suit the processor.
"""

import math
import struct
from collections.abc import Mapping, Sequence

from llvmlite import ir

from odefit.models.expression import Expr, nodes

WIDTH = 8
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
INDEX = ir.IntType(64)
_BITS = ir.VectorType(INDEX, WIDTH)

# Adding this rounds to a whole number, which is then found in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
# Constants in two parts, the first short enough for its whole multiples to be exact.
_LN2 = (0.6931471803691238, 1.9082149292705877e-10)
_PI = (3.1415926534682512, 1.2154201013012384e-10)
# exp gives 0 and infinity beyond these.
_EXP_RANGE = (-709.0, 710.0)
# Series, each long enough to be exact to a few roundings on its reduced range.
_EXP_SERIES = [1 / math.factorial(k) for k in range(12)]
_ATANH_SERIES = [2 / (2 * k + 1) for k in range(10)]
_SINE_SERIES = [(-1) ** k / math.factorial(2 * k + 1) for k in range(11)]


def splat(value: float) -> ir.Constant:
    return ir.Constant(VECTOR, [float(value)] * WIDTH)


def _bits(value: int) -> ir.Constant:
    return ir.Constant(_BITS, [value] * WIDTH)


class Emitter:
    """Writes arithmetic on vectors at a builder's position."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder = builder
        self.known: dict[Expr, ir.Value] = {}
        self._reciprocals: dict[int, tuple[ir.Value, ir.Value]] = {}

    def expressions(self, roots: Sequence[Expr]) -> list[ir.Value]:
        """Lowered expressions, whose names must be in ``known``. No node is written twice."""
        for node in nodes(roots):
            if node not in self.known:
                args = [self.known[arg] for arg in node.args]
                self.known[node] = getattr(self, node.op)(*args) if args else splat(node.leaf)
        return [self.known[root] for root in roots]

    def _intrinsic(self, name: str, *args: ir.Value) -> ir.Value:
        module, name = self.builder.module, f"llvm.{name}.v{WIDTH}f64"
        kind = ir.FunctionType(VECTOR, [VECTOR] * len(args))
        return self.builder.call(module.globals.get(name) or ir.Function(module, kind, name), args)

    def add(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.builder.fadd(a, b, flags=["contract"])

    def sub(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.builder.fsub(a, b, flags=["contract"])

    def mul(self, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.builder.fmul(a, b, flags=["contract"])

    def div(self, a: ir.Value, b: ir.Value) -> ir.Value:
        # A formula and its derivatives divide by the same few things, and division is slow.
        if id(b) not in self._reciprocals:
            self._reciprocals[id(b)] = self.builder.fdiv(splat(1), b), b
        return self.mul(a, self._reciprocals[id(b)][0])

    def neg(self, a: ir.Value) -> ir.Value:
        return self.builder.fneg(a)

    def abs(self, a: ir.Value) -> ir.Value:
        return self._intrinsic("fabs", a)

    def sqrt(self, a: ir.Value) -> ir.Value:
        return self._intrinsic("sqrt", a)

    def above(self, a: ir.Value, b: ir.Value, then: ir.Value, otherwise: ir.Value) -> ir.Value:
        return self.builder.select(self.builder.fcmp_ordered(">", a, b), then, otherwise)

    def maximum(self, a: ir.Value, b: ir.Value) -> ir.Value:
        """The larger; ``b`` if either is NaN."""
        return self.above(a, b, a, b)

    def minimum(self, a: ir.Value, b: ir.Value) -> ir.Value:
        """The smaller; ``b`` if either is NaN."""
        return self.above(b, a, a, b)

    def rounded(self, x: ir.Value) -> ir.Value:
        return self.sub(self.add(x, splat(_ROUNDER)), splat(_ROUNDER))

    def _polynomial(self, x: ir.Value, coefficients: Sequence[float]) -> ir.Value:
        """By Estrin's scheme, whose chain of dependent operations is short."""
        terms = [splat(c) for c in coefficients]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd = terms[-1:] * (len(terms) % 2)
            terms = [self.add(low, self.mul(high, x)) for low, high in pairs] + odd
            x = self.mul(x, x)
        return terms[0]

    def _less_multiple(self, x: ir.Value, count: ir.Value, parts: Sequence[float]) -> ir.Value:
        for part in parts:
            x = self.sub(x, self.mul(count, splat(part)))
        return x

    def exp(self, x: ir.Value) -> ir.Value:
        return self.exp_in_range(self.clipped(x, *_EXP_RANGE))

    def clipped(self, x: ir.Value, low: float, high: float) -> ir.Value:
        return self.minimum(splat(high), self.maximum(splat(low), x))

    def exp_in_range(self, x: ir.Value) -> ir.Value:
        """eˣ = 2ᵏ·eʳ, with k whole and |r| ≤ ln 2 / 2."""
        shifted = self.add(self.mul(x, splat(1 / math.log(2))), splat(_ROUNDER))
        rest = self._less_multiple(x, self.sub(shifted, splat(_ROUNDER)), _LN2)
        biased = self.builder.add(self.builder.bitcast(shifted, _BITS), _bits(_EXPONENT_BIAS))
        scale = self.builder.bitcast(self.builder.shl(biased, _bits(_MANTISSA_BITS)), VECTOR)
        return self.mul(self._polynomial(rest, _EXP_SERIES), scale)

    def log(self, x: ir.Value) -> ir.Value:
        """ln x = k·ln 2 + 2·atanh((m − 1)/(m + 1)), where x = 2ᵏ·m and √½ ≤ m < √2."""
        build = self.builder
        root_half, rounder = struct.unpack("2q", struct.pack("2d", math.sqrt(0.5), _ROUNDER))
        bits = build.bitcast(x, _BITS)
        power = build.ashr(build.sub(bits, _bits(root_half)), _bits(_MANTISSA_BITS))
        m = build.bitcast(build.sub(bits, build.shl(power, _bits(_MANTISSA_BITS))), VECTOR)
        k = self.sub(build.bitcast(build.add(power, _bits(rounder)), VECTOR), splat(_ROUNDER))
        s = build.fdiv(self.sub(m, splat(1)), self.add(m, splat(1)))
        atanh = self.mul(s, self._polynomial(self.mul(s, s), _ATANH_SERIES))
        usual = self._less_multiple(atanh, self.neg(k), _LN2[::-1])
        at_zero = build.select(
            build.fcmp_ordered("==", x, splat(0)), splat(-math.inf), splat(math.nan)
        )
        return self.above(x, splat(0), self.above(splat(math.inf), x, usual, x), at_zero)

    def _wave(self, x: ir.Value, phase: float) -> ir.Value:
        """sin(x + phase·π) = ±sin r, with |r| ≤ π/2."""
        build = self.builder
        turns = self.add(self.mul(x, splat(1 / math.pi)), splat(phase))
        shifted = self.add(turns, splat(_ROUNDER))
        rest = self._less_multiple(
            x, self.sub(self.sub(shifted, splat(_ROUNDER)), splat(phase)), _PI
        )
        sine = self.mul(rest, self._polynomial(self.mul(rest, rest), _SINE_SERIES))
        sign = build.shl(build.bitcast(shifted, _BITS), _bits(63))
        return build.bitcast(build.xor(build.bitcast(sine, _BITS), sign), VECTOR)

    def sin(self, x: ir.Value) -> ir.Value:
        return self._wave(x, 0.0)

    def cos(self, x: ir.Value) -> ir.Value:
        return self._wave(x, 0.5)

    def _address(self, block: ir.Value, index: ir.Value | int) -> ir.Value:
        return self.builder.gep(block, [INDEX(index) if isinstance(index, int) else index])

    def load(self, block: ir.Value, index: ir.Value | int) -> ir.Value:
        return self.builder.load(self._address(block, index), align=8)

    def store(self, block: ir.Value, index: ir.Value | int, value: ir.Value) -> None:
        self.builder.store(value, self._address(block, index), align=8)

    def bind(self, block: ir.Value, places: Mapping[Expr, int]) -> None:
        """Make names known as the entries of a block of vectors."""
        self.known |= {name: self.load(block, place) for name, place in places.items()}
