"""A cache of one point, for the value, gradient and Hessian that share a computation."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")


def at_last_point(method: Callable[[Any, Any], Value]) -> Callable[[Any, Any], Value]:
    """Decorate ``method(self, x)``, so that an array equal to the last costs no second call."""
    slot = f"_last_{method.__name__}"

    @wraps(method)
    def cached(self: Any, x: Any) -> Value:
        key, last = np.asarray(x).tobytes(), vars(self).get(slot)
        if last is None or last[0] != key:
            last = vars(self)[slot] = key, method(self, x)
        return last[1]

    return cached
