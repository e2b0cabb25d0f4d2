"""A convex set described in CVXPY, with its projection and a check that trusts no solver."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from companion.core import Array, BreakdownError, InfeasibleError, InputError, checks
from companion.core.conic import MAX_LMI_ORDER, NO_SOLUTION, Attempt, solve, typical_constant
from companion.core.linear import TINY
from companion.prox.protocols import Indicator

# How far a point may break a constraint, relative to the terms of that constraint.
VIOLATION_TOLERANCE = 1e-7
_DUST = 1e-6  # the share of the largest entry that an interior-point method leaves of a zero


class Searchable(Indicator):
    """A convex set in which the greedy iteration can look for a sparse point."""

    shape: tuple[int, ...]

    @abstractmethod
    def _refit(self, v: Array) -> Array | None:
        """A good point that is exactly zero wherever `v` is, if there is one."""

    @abstractmethod
    def _passes(self, x: Array) -> bool:
        """Whether `x` is in the set, by a test that does not rest on a solver's word."""

    def _accept(self, name: str, value: ArrayLike) -> Array:
        return checks.shaped(name, value, self.shape)


class LMISet(Searchable):
    r"""The values of a CVXPY variable that some convex constraints allow.

    .. math:: \Phi = \{X : \text{some value of the other variables meets the constraints}\}

    It is a `companion.prox.Function`, zero on the set and infinite off it, so every algorithm
    takes it. Its ``prox`` is the projection (greedy LMI paper (5), textbook Lemma 7.1). CVXPY
    compiles that problem once; each later projection only calls Clarabel. As after any CVXPY
    solve, the ``value`` of each variable is that of the latest solution.

    Parameters
    ----------
    variable : cvxpy.Variable
        The real vector or matrix X.
    constraints : list of CVXPY constraints
        Convex constraints, such as LMIs of order up to 130. Write a strict inequality with a
        margin, as in ``P >> 0.01 * I``.
    scale : float
        The set is multiplied by this. A set of LMIs and norms is solved in a unit of its own size
        anyway. One that is very small or large and has squares, or constants of very different
        sizes, should be described by numbers near 1, with the unit given here.
    check : callable, optional
        Your own test of membership, ``check(X) -> bool``, such as the poles of a closed loop.
        It may read the ``value`` of the other variables. By default X must have a `violation` of
        at most 1e-7.

    Raises
    ------
    InfeasibleError
        From the first projection, if the set is empty.
    InputError
        From a projection on which the solver breaks down.

    Examples
    --------
    >>> import cvxpy as cp
    >>> x = cp.Variable(2)
    >>> disk = LMISet(x, [cp.bmat([[1 + x[0], x[1]], [x[1], 1 - x[0]]]) >> 0])
    >>> disk.prox([3, 4]).round(3)
    array([0.6, 0.8])
    >>> disk([0.5, 0.5]), disk([1, 1])
    (0.0, inf)
    """

    _may_be_empty = True

    def __init__(
        self,
        variable: Any,
        constraints: Iterable[Any],
        *,
        scale: float = 1.0,
        check: Callable[[Array], bool] | None = None,
    ) -> None:
        import cvxpy as cp

        if not isinstance(variable, cp.Variable) or variable.is_complex():
            raise InputError(f"variable must be a real cvxpy.Variable, got {variable!r}.")
        if check is not None and not callable(check):
            raise InputError(f"check must be a function of the variable's value, got {check!r}.")
        self._variable, self._check = variable, check
        self._scale = checks.positive("scale", scale)
        self._constraints = _read_constraints(variable, constraints)
        self._point = cp.Parameter(variable.shape)
        self._projection = self._minimising(cp.norm(cp.vec(variable - self._point, "C")))
        if self._projection.is_mixed_integer():
            raise InputError("constraints must be convex, got an integer or boolean variable.")
        self.shape = variable.shape

    def violation(self, x: ArrayLike) -> float:
        """The most by which `x` breaks a constraint, relative to that constraint's largest term.

        For an LMI this is its most negative eigenvalue, computed afresh. The other variables
        take the values found by projecting `x`.

        Parameters
        ----------
        x : array_like
            A value of the variable.
        """
        x = self._accept("x", x)
        self._find_witness(x)
        return self._violation(x)

    def _value(self, x: Array) -> float:
        self._find_witness(x)
        return 0.0 if self._passes(x) else np.inf

    def _prox(self, v: Array, gamma: float) -> Array:
        return self._solution(self._projection, v)

    def _least_l1(self) -> Array:
        """The point of the set with the least sum of magnitudes, without the solver's dust."""
        import cvxpy as cp

        origin = np.zeros(self.shape)
        x = self._solution(self._minimising(cp.sum(cp.abs(self._variable))), origin)
        size = max(np.abs(x).max(), 0.01 * self._scale * self._unit(origin))
        return np.where(np.abs(x) > _DUST * size, x, 0.0)

    def _refit(self, v: Array) -> Array | None:
        """The nearest point of the set that is exactly zero wherever `v` is, if there is one."""
        import cvxpy as cp

        dropped = (v == 0) | (v.T == 0) if self._variable.is_symmetric() else v == 0
        zero = np.flatnonzero(dropped)
        pattern = [cp.vec(self._variable, "C")[zero] == 0] if zero.size else []
        if self._solve(self._minimising(self._projection.objective.expr, pattern), v).failure:
            return None
        return np.where(dropped, 0.0, self._scale * self._variable.value)

    def _passes(self, x: Array) -> bool:
        """Test `x` itself, with the other variables as the latest solve left them."""
        if self._check is not None:
            return bool(self._check(x.copy()))
        return self._violation(x) <= VIOLATION_TOLERANCE

    def _violation(self, x: Array) -> float:
        x = x / self._scale
        self._variable.save_value(x)
        # Attributes such as nonneg=True are constraints too.
        misses = [
            _ratio(v.value - v.project(v.value), [v.value]) for v in self._projection.variables()
        ]
        for constraint in self._constraints:
            terms = [term.value for side in constraint.args for term in _summands(side)]
            misses.append(_ratio(constraint.violation(), [x, *terms]))
        return float(np.max(misses))

    def _find_witness(self, x: Array) -> None:
        if len(self._projection.variables()) > 1:
            self._prox(x, 1.0)

    def _minimising(self, cost: Any, more: Iterable[Any] = ()) -> Any:
        import cvxpy as cp

        return cp.Problem(cp.Minimize(cost), [*self._constraints, *more])

    @cached_property
    def _size(self) -> float:
        """Roughly the size of the set's least point. A loose bound among the constants is not."""
        self._point.value = np.zeros(self.shape)
        guess = _notable(typical_constant(self._projection))
        if guess == 1 or solve(self._projection, unit=guess).failure:
            return 1.0
        return float(np.abs(self._variable.value).max())

    def _unit(self, v: Array) -> float:
        """The unit for a problem about the point v."""
        return _notable(max(self._size, float(np.abs(v).max()) / self._scale))

    def _solve(self, problem: Any, v: Array) -> Attempt:
        unit, self._point.value = self._unit(v), v / self._scale
        return solve(problem, unit=unit)

    def _solution(self, problem: Any, v: Array) -> Array:
        attempt = self._solve(problem, v)
        if attempt.infeasible and self._may_be_empty:
            raise InfeasibleError(
                "No point meets the constraints: the set is empty, or lies far beyond its scale "
                "(see the argument scale of LMISet)."
            )
        if not attempt.error < NO_SOLUTION:
            cause = attempt.failure or "Clarabel's answer fails the optimality conditions."
            raise BreakdownError(f"{cause} The set may be badly scaled, or have no interior.")
        return self._scale * np.asarray(self._variable.value)


def _notable(size: float) -> float:
    """A size that is far enough from 1 to trouble Clarabel, and otherwise 1."""
    return size if 0 < size < 0.1 or size > 100 else 1.0


def _read_constraints(variable: Any, constraints: Any) -> list[Any]:
    import cvxpy as cp

    listed = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for k, constraint in enumerate(listed):
        if not isinstance(constraint, cp.Constraint):
            raise InputError(f"constraints[{k}] must be a CVXPY constraint, got {constraint!r}.")
        if not constraint.is_dcp():
            raise InputError(f"constraints[{k}] must be convex by CVXPY's rules: {constraint}.")
        for constant in constraint.constants():
            if not constant.is_complex() and constant.size:
                data = constant.value
                data = data if hasattr(data, "tocsr") else np.reshape(data, (1, -1))
                checks.operator(f"The data of constraints[{k}]", data)
        if isinstance(constraint, cp.constraints.PSD):
            checks.whole(f"The order of constraints[{k}]", constraint.shape[0], 1, MAX_LMI_ORDER)
    if not any(v is variable for constraint in listed for v in constraint.variables()):
        raise InputError(f"constraints must involve the variable {variable}, and none does.")
    return listed


def _summands(expression: Any) -> list[Any]:
    from cvxpy.atoms.affine.add_expr import AddExpression

    return expression.args if isinstance(expression, AddExpression) else [expression]


def _ratio(miss: Any, terms: list[Any]) -> float:
    size = max(abs(term).max() if hasattr(term, "max") else abs(term) for term in terms)
    return float(np.abs(miss).max() / max(size, TINY))
