"""Elementary functions in single precision, for numbers and vectors.

They are inline polynomials, since a call into the C library costs a kernel all its vector registers.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from goesr.framework.simd.batches import Floats
from goesr.framework.simd.jit import inline
from goesr.framework.simd.vector_types import VectorType, intrinsic, part_by_part

_LN2 = math.log(2.0)
_LN2_HIGH = 355 / 512  # short enough for its whole multiples to be exact
_LARGEST_POWER = 88.0
_MANTISSA_BITS = 23
_EXPONENT_BIAS = 127
_ROUNDER = 1.5 * 2**_MANTISSA_BITS  # adding it leaves the nearest whole number in the lowest bits
_IN_ORDER = ("contract",)  # Numba lets the compiler reorder any instruction that has no flag


def _fitted(function: Callable[[Any], Any], degree: int, domain: tuple[float, float]) -> list[float]:
    fit = np.polynomial.Chebyshev.interpolate(function, degree, domain=domain)
    return fit.convert(kind=np.polynomial.Polynomial).coef.astype(float).tolist()


# The series of (exp(x) - 1) / x, since one node of the fit lies at zero.
_EXP_TERMS = _fitted(lambda x: sum(x**n / math.factorial(n + 1) for n in range(14)), 4, (-_LN2 / 2, _LN2 / 2))
_LOG_TERMS = _fitted(lambda x: np.log1p(x) / x, 7, (math.sqrt(0.5) - 1, math.sqrt(2.0) - 1))


class _Writer:
    """Writes the same instructions for one float32 or for a vector."""

    def __init__(self, builder: Any, floats: Any) -> None:
        self.builder, self.floats = builder, floats
        whole = ir.IntType(32)
        self.integers = ir.VectorType(whole, floats.count) if isinstance(floats, ir.VectorType) else whole

    def real(self, value: float) -> Any:
        return ir.Constant(self.floats, float(np.float32(value)))

    def whole(self, value: int) -> Any:
        return ir.Constant(self.integers, value)

    def fused(self, a: Any, b: Any, c: Any) -> Any:
        return self.builder.fadd(self.times(a, b), c, flags=_IN_ORDER)

    def times(self, a: Any, b: Any) -> Any:
        return self.builder.fmul(a, b, flags=_IN_ORDER)

    def minus(self, a: Any, b: Any) -> Any:
        return self.builder.fsub(a, b, flags=_IN_ORDER)

    def polynomial(self, x: Any, terms: list[float]) -> Any:
        """Estrin's scheme, whose steps overlap in the processor."""
        parts = [self.real(term) for term in terms]
        while len(parts) > 1:
            pairs = [parts[start : start + 2] for start in range(0, len(parts), 2)]
            parts = [self.fused(pair[1], x, pair[0]) if len(pair) == 2 else pair[0] for pair in pairs]
            x = self.times(x, x)
        return parts[0]

    def choose(self, x: Any, comparison: str, limit: float, value: Any, otherwise: Any) -> Any:
        return self.builder.select(
            self.builder.fcmp_ordered(comparison, x, self.real(limit)), value, otherwise
        )

    def exp(self, x: Any) -> Any:
        """2^n exp(rest). The power underflows to zero, and stops at 1.6e38."""
        b = self.builder
        x = self.choose(x, "<", -_LARGEST_POWER, self.real(-_LARGEST_POWER), x)
        x = self.choose(x, ">", _LARGEST_POWER, self.real(_LARGEST_POWER), x)
        shifted = self.fused(x, self.real(1 / _LN2), self.real(_ROUNDER + _EXPONENT_BIAS))
        n = self.minus(shifted, self.real(_ROUNDER + _EXPONENT_BIAS))
        rest = self.fused(n, self.real(_LN2_HIGH - _LN2), self.fused(n, self.real(-_LN2_HIGH), x))
        power = b.bitcast(b.shl(b.bitcast(shifted, self.integers), self.whole(_MANTISSA_BITS)), self.floats)
        return self.times(self.fused(self.polynomial(rest, _EXP_TERMS), rest, self.real(1.0)), power)

    def log(self, x: Any) -> Any:
        """n ln(2) + ln(1 + rest)."""
        b = self.builder
        bits = b.bitcast(x, self.integers)
        root_half = self.whole(int(np.float32(math.sqrt(0.5)).view(np.int32)))
        n = b.ashr(b.sub(bits, root_half), self.whole(_MANTISSA_BITS))
        rest = self.minus(
            b.bitcast(b.sub(bits, b.shl(n, self.whole(_MANTISSA_BITS))), self.floats), self.real(1.0)
        )
        # x - x makes the result NaN for an infinite x.
        whole_part = self.fused(b.sitofp(n, self.floats), self.real(_LN2), self.minus(x, x))
        value = self.fused(self.polynomial(rest, _LOG_TERMS), rest, whole_part)
        return self.choose(
            x, ">", 0.0, value, self.choose(x, "==", 0.0, self.real(-math.inf), self.real(math.nan))
        )


def _elementary(write: Callable[[_Writer, Any], Any]) -> Any:
    @intrinsic
    def apply(_typing: Any, x: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            if isinstance(x, VectorType):
                return part_by_part(
                    lambda _, part: write(_Writer(builder, part.type), part),
                    context,
                    builder,
                    arguments,
                    [x],
                    x,
                )
            single = context.cast(builder, arguments[0], x, types.float32)
            return builder.fpext(write(_Writer(builder, single.type), single), ir.DoubleType())

        return (x if isinstance(x, VectorType) else types.float64)(x), generate

    return apply


exp = _elementary(_Writer.exp)
log = _elementary(_Writer.log)


@inline
def norm(x: Floats, y: Floats) -> Floats:
    """√(x² + y²), as for two independent errors."""
    return math.sqrt(x * x + y * y)
