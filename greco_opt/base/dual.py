"""Forward differentiation, so that one formula gives both a value and its exact derivative."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin


class Dual(NDArrayOperatorsMixin):
    """An array and its first-order change.

    `change` may have one extra leading axis, for several changes at once. Indices must then start with an
    ellipsis, and a `Dual` needs as many axes as any array that it is combined with.
    """

    __slots__ = ("change", "value")

    def __init__(self, value: Any, change: Any) -> None:
        self.value = value
        self.change = change

    def __getitem__(self, key: Any) -> "Dual":
        return Dual(self.value[key], self.change[key])

    # Nearly all operations are these, and on short arrays NumPy's dispatch would cost more than they do.
    def __add__(self, other: Any) -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value + other.value, self.change + other.change)
        return Dual(self.value + other, self.change)

    def __sub__(self, other: Any) -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value - other.value, self.change - other.change)
        return Dual(self.value - other, self.change)

    def __mul__(self, other: Any) -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value * other.value, self.change * other.value + self.value * other.change)
        return Dual(self.value * other, self.change * other)

    __radd__, __rmul__ = __add__, __mul__

    def astype(self, dtype: Any) -> "Dual":
        """Both parts in another precision."""
        return Dual(self.value.astype(dtype), self.change.astype(dtype))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> "Dual":
        values = [operand.value if isinstance(operand, Dual) else operand for operand in operands]
        result = ufunc(*values)
        change = None
        for operand, rule in zip(operands, _RULES[ufunc], strict=False):
            if isinstance(operand, Dual):
                term = rule(operand.change, result, *values)
                change = term if change is None else change + term
        return Dual(result, change)


# For each operand: its share of the result's change, from its own change, the result and the operands.
_RULES: dict[np.ufunc, tuple[Callable[..., Any], ...]] = {
    np.add: (lambda d, r, a, b: d, lambda d, r, a, b: d),
    np.subtract: (lambda d, r, a, b: d, lambda d, r, a, b: -d),
    np.multiply: (lambda d, r, a, b: d * b, lambda d, r, a, b: a * d),
    np.divide: (lambda d, r, a, b: d / b, lambda d, r, a, b: d * (-r / b)),
    np.matmul: (lambda d, r, a, b: d @ b, lambda d, r, a, b: a @ d),
    np.negative: (lambda d, r, a: -d,),
    np.absolute: (lambda d, r, a: d * np.sign(a),),
    np.sqrt: (lambda d, r, a: d * (0.5 / r),),
    np.exp: (lambda d, r, a: d * r,),
    np.power: (lambda d, r, a, b: d * (b * r / a),),
    np.maximum: (lambda d, r, a, b: d * (a >= b), lambda d, r, a, b: d * (a < b)),
}


def value_of(quantity: Any) -> Any:
    """A `Dual`'s value, or a plain array as it is."""
    return quantity.value if isinstance(quantity, Dual) else quantity


def vector(*components: Any) -> Any:
    """Components (...) of one shape, plain or `Dual`, as vectors (..., 3).

    Each component stays contiguous, which keeps NumPy's inner loops long.
    """
    changes = [part.change for part in components if isinstance(part, Dual)]
    if not changes:
        stacked = np.array(components)
        return stacked.transpose(*range(1, stacked.ndim), 0)
    still = np.zeros_like(changes[0])
    return Dual(
        vector(*map(value_of, components)),
        vector(*(part.change if isinstance(part, Dual) else still for part in components)),
    )
