"""The Moreau envelope: a smooth function with the minimisers of a non-smooth one."""

from typing import Any

from numpy.typing import ArrayLike

from companion.core import Array, InputError, checks
from companion.core.linear import inner
from companion.prox._function import Builtin, Function, is_plain
from companion.prox._sets import Indicator
from companion.prox._smooth import SmoothBuiltin


class MoreauEnvelope(SmoothBuiltin):
    r"""The function :math:`M_{\mu g}(v) = \min_z g(z) + \|z - v\|^2 / (2\mu)` (Dhingra (2.2b)).

    For a convex g it is finite and differentiable everywhere, even where g is neither, with the
    gradient :math:`(v - \operatorname{prox}_{\mu g}(v)) / \mu`. Its own proximal operator is
    :math:`(\mu v + \gamma \operatorname{prox}_{(\mu + \gamma) g}(v)) / (\mu + \gamma)`.

    Parameters
    ----------
    g : Function
        Convex.
    mu : float
        The amount of smoothing, positive.

    Examples
    --------
    The envelope of the absolute value is the Huber function:

    >>> from companion import prox
    >>> huber = MoreauEnvelope(prox.L1(), mu=1)
    >>> huber(0.5), huber(3.0), huber.gradient([0.5, 3.0])
    (0.125, 2.5, array([0.5, 1. ]))
    """

    def __init__(self, g: Function, mu: float = 1.0) -> None:
        if isinstance(g, type) or not (callable(g) and callable(getattr(g, "prox", None))):
            raise InputError(f"g must be a function with a prox, such as prox.L1(), got {g!r}.")
        self.g, self.mu = g, checks.positive("mu", mu)
        f: Any = g
        self._g, self._g_prox = (f._value, f._prox) if is_plain(f) else (f, f.prox)

    @property
    def lipschitz(self) -> float:
        """A Lipschitz constant of the gradient, ``1 / mu``."""
        return 1 / self.mu

    def __repr__(self) -> str:
        return f"MoreauEnvelope({self.g!r}, mu={self.mu:g})"

    def _accept(self, name: str, value: ArrayLike) -> Array:
        accept = self.g._accept if isinstance(self.g, Builtin) else checks.array
        return accept(name, value)

    def _value(self, x: Array) -> float:
        z = self._g_prox(x, self.mu)
        # A projection is in its set, whatever rounding makes a test of membership say.
        height = 0.0 if isinstance(self.g, Indicator) and is_plain(self.g) else self._g(z)
        return height + inner(x - z, x - z) / (2 * self.mu)

    def _gradient(self, x: Array) -> Array:
        return (x - self._g_prox(x, self.mu)) / self.mu

    def _prox(self, v: Array, gamma: float) -> Array:
        return (self.mu * v + gamma * self._g_prox(v, self.mu + gamma)) / (self.mu + gamma)
