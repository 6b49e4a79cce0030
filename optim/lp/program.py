"""A small sparse builder for linear programs, so that a model reads like its mathematics.

    program = Program()
    demand = program.parameter("demand", (steps, zones))
    served = program.variable("served", (steps, zones), cost=-1)
    program.require("within_demand", served <= demand)

Expressions are arrays that are affine in the variables and parameters. Parameters change between
solves without a rebuild: they reach only row bounds, costs and the objective's constant.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

Shape = tuple[int, ...]


class Expression:
    """An array of affine functions. It indexes, broadcasts and sums as a NumPy array does."""

    __array_ufunc__ = None  # NumPy hands `array + expression` over to us

    def __init__(self, matrix: sparse.csr_array, constant: np.ndarray):
        self.matrix = matrix  # [entry, symbol]; symbols are variables and parameters
        self.constant = constant

    @classmethod
    def of(cls, value: "Expression | ArrayLike") -> "Expression":
        if isinstance(value, Expression):
            return value
        constant = np.asarray(value, dtype=float)
        return cls(sparse.csr_array((constant.size, 0)), constant)

    @property
    def shape(self) -> Shape:
        return self.constant.shape

    @property
    def _entries(self) -> np.ndarray:
        return np.arange(self.constant.size).reshape(self.shape)

    def _take(self, entries: np.ndarray) -> "Expression":
        entries = np.asarray(entries)
        return Expression(self.matrix[entries.ravel()], np.asarray(self.constant.flat[entries]))

    def _mapped(self, operator: sparse.sparray, shape: Shape) -> "Expression":
        constant = (operator @ self.constant.ravel()).reshape(shape)
        return Expression(sparse.csr_array(operator @ self.matrix), constant)

    def widened(self, symbols: int) -> sparse.csr_array:
        parts = (self.matrix.data, self.matrix.indices, self.matrix.indptr)
        return sparse.csr_array(parts, shape=(self.constant.size, symbols))

    def broadcast_to(self, shape: Shape) -> "Expression":
        return self if shape == self.shape else self._take(np.broadcast_to(self._entries, shape))

    def reshape(self, *shape: int) -> "Expression":
        return Expression(self.matrix, self.constant.reshape(shape))

    def __getitem__(self, index: Any) -> "Expression":
        return self._take(self._entries[index])

    def __add__(self, other: "Expression | ArrayLike") -> "Expression":
        other = Expression.of(other)
        shape = np.broadcast_shapes(self.shape, other.shape)
        symbols = max(self.matrix.shape[1], other.matrix.shape[1])
        left, right = (side.broadcast_to(shape).widened(symbols) for side in (self, other))
        return Expression(left + right, np.asarray(self.constant + other.constant))

    def __mul__(self, factor: ArrayLike) -> "Expression":
        shape = np.broadcast_shapes(self.shape, np.shape(factor))
        factors = np.broadcast_to(np.asarray(factor, dtype=float), shape).ravel()
        return self.broadcast_to(shape)._mapped(sparse.diags_array(factors), shape)

    def __neg__(self) -> "Expression":
        return Expression(-self.matrix, np.asarray(-self.constant))

    def __sub__(self, other: "Expression | ArrayLike") -> "Expression":
        return self + -Expression.of(other)

    def __rsub__(self, other: ArrayLike) -> "Expression":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def __matmul__(self, matrix: np.ndarray | sparse.sparray) -> "Expression":
        """Apply a [from, to] matrix to the last axis."""
        leading = sparse.eye_array(int(np.prod(self.shape[:-1])))
        operator = sparse.kron(leading, sparse.csr_array(matrix).T, format="csr")
        return self._mapped(operator, (*self.shape[:-1], matrix.shape[1]))

    def sum(self, axis: int | tuple[int, ...] | None = None) -> "Expression":
        kept = self.constant.sum(axis, keepdims=True)
        target = np.broadcast_to(np.arange(kept.size).reshape(kept.shape), self.shape).ravel()
        operator = incidence(target, kept.size).T
        return self._mapped(operator, np.shape(self.constant.sum(axis)))

    def __le__(self, other: "Expression | ArrayLike") -> "Constraint":
        return Constraint(self - other, equal=False)

    def __ge__(self, other: "Expression | ArrayLike") -> "Constraint":
        return Constraint(other - self, equal=False)

    def __eq__(self, other: "Expression | ArrayLike") -> "Constraint":  # type: ignore[override]
        return Constraint(self - other, equal=True)


@dataclass(frozen=True, eq=False)
class Constraint:
    """`excess <= 0`, or `excess == 0`."""

    excess: Expression
    equal: bool


def concatenate(parts: Sequence[Expression | ArrayLike], axis: int = 0) -> Expression:
    expressions = [Expression.of(part) for part in parts]
    symbols = max(part.matrix.shape[1] for part in expressions)
    flat = Expression(
        sparse.vstack([part.widened(symbols) for part in expressions], format="csr"),
        np.concatenate([part.constant.ravel() for part in expressions]),
    )
    starts = np.cumsum([0] + [part.constant.size for part in expressions[:-1]])
    entries = [part._entries + start for part, start in zip(expressions, starts, strict=True)]
    return flat._take(np.concatenate(entries, axis))


def incidence(group: np.ndarray, groups: int) -> sparse.csr_array:
    """The [item, group] matrix with which `items @ matrix` sums items by their group."""
    items = np.arange(len(group))
    return sparse.csr_array((np.ones(len(group)), (items, group)), shape=(len(group), groups))


class Blocks:
    """Named arrays that lie one after another in a flat vector."""

    def __init__(self) -> None:
        self.size = 0
        self.positions: dict[str, np.ndarray] = {}

    def add(self, name: str, shape: Shape) -> np.ndarray:
        if name in self.positions:
            raise ValueError(f"the name {name!r} is taken")
        positions = self.size + np.arange(int(np.prod(shape))).reshape(shape)
        self.size += positions.size
        self.positions[name] = positions
        return positions

    def flatten(self, values: Mapping[str, ArrayLike]) -> np.ndarray:
        flat = np.empty(self.size)
        for name, positions in self.positions.items():
            flat[positions] = values[name]
        return flat


@dataclass(frozen=True)
class StandardForm:
    """With parameters p: minimise (cost + cost_slope p) x + offset + offset_slope p,

    subject to lower <= x <= upper and matrix x <= (or ==, where `equal`) bound + bound_slope p.
    """

    variables: Blocks
    parameters: Blocks
    constraints: Blocks
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    matrix: sparse.csc_array
    equal: np.ndarray
    bound: np.ndarray
    bound_slope: sparse.csr_array
    cost: np.ndarray
    cost_slope: sparse.csr_array
    offset: float
    offset_slope: np.ndarray

    def same_as(self, other: "StandardForm") -> bool:
        """Whether both have the same numbers."""
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            if sparse.issparse(mine):
                if mine.shape != theirs.shape or (mine != theirs).nnz:
                    return False
            elif not isinstance(mine, Blocks) and not np.array_equal(mine, theirs):
                return False
        return True


class Program:
    """A linear or mixed-integer minimisation, built from named blocks."""

    def __init__(self) -> None:
        self._variables, self._parameters, self._constraints = Blocks(), Blocks(), Blocks()
        self._is_parameter = np.zeros(0, dtype=bool)  # [symbol]
        self._ranges: list[np.ndarray] = []  # lower, upper and integrality of each block
        self._rows: list[Constraint] = []
        self._objective = Expression.of(0.0)
        self._priced: list[tuple[Expression, Expression]] = []

    def variable(
        self,
        name: str,
        shape: Shape,
        *,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: bool = False,
    ) -> Expression:
        self._variables.add(name, shape)
        ranges = [np.broadcast_to(value, shape).ravel() for value in (lower, upper, integer)]
        self._ranges.append(np.array(ranges, dtype=float))
        block = self._symbols(shape, parameter=False)
        if np.any(cost):
            self.minimise(block * cost)
        return block

    def parameter(self, name: str, shape: Shape) -> Expression:
        self._parameters.add(name, shape)
        return self._symbols(shape, parameter=True)

    def require(self, name: str, constraint: Constraint) -> None:
        self._constraints.add(name, constraint.excess.shape)
        self._rows.append(constraint)

    def minimise(self, terms: Expression, price: Expression | None = None) -> None:
        """Add the sum of `terms` to the objective; `price`, made of parameters, multiplies them."""
        if price is None:
            self._objective = self._objective + terms.sum()
        else:
            self._priced.append((terms, price.broadcast_to(terms.shape)))

    def standard_form(self) -> StandardForm:
        rows = concatenate([np.zeros(0)] + [row.excess.reshape(-1) for row in self._rows])
        equal = [np.full(row.excess.constant.size, row.equal) for row in self._rows]
        matrix, slope = self._split(rows)
        cost, offset_slope = (part.toarray()[0] for part in self._split(self._objective))
        cost_slope = sparse.csr_array((self._variables.size, self._parameters.size))
        for terms, price in self._priced:
            (amounts, stray), (also_stray, prices) = self._split(terms), self._split(price)
            if stray.nnz or also_stray.nnz or terms.constant.any():
                raise ValueError("priced terms hold only variables, and prices only parameters")
            cost_slope = cost_slope + amounts.T @ prices
            cost = cost + amounts.T @ price.constant.ravel()
        matrix.eliminate_zeros()
        lower, upper, integer = np.concatenate(self._ranges, axis=1)
        return StandardForm(
            self._variables,
            self._parameters,
            self._constraints,
            lower=lower,
            upper=upper,
            integer=integer.astype(bool),
            matrix=sparse.csc_array(matrix),
            equal=np.concatenate([np.zeros(0, dtype=bool), *equal]),
            bound=-rows.constant,
            bound_slope=-slope,
            cost=cost,
            cost_slope=sparse.csr_array(cost_slope),
            offset=float(self._objective.constant),
            offset_slope=offset_slope,
        )

    def _symbols(self, shape: Shape, parameter: bool) -> Expression:
        first, size = len(self._is_parameter), int(np.prod(shape))
        self._is_parameter = np.append(self._is_parameter, np.full(size, parameter))
        return Expression(incidence(first + np.arange(size), first + size), np.zeros(shape))

    def _split(self, expression: Expression) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The coefficients of the variables, and those of the parameters."""
        matrix = expression.widened(len(self._is_parameter))
        return matrix[:, ~self._is_parameter], matrix[:, self._is_parameter]
