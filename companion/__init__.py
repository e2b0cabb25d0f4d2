"""Solvers and systems for sparse optimization and control.

Subpackages load on first use, so ``import companion`` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from companion import (
        algorithms,
        datasets,
        design,
        handsoff,
        identification,
        interactive,
        networks,
        prox,
        recovery,
        systems,
    )
    from companion.core import ConvergenceWarning, InfeasibleError, InputError, Result

__all__ = [
    "ConvergenceWarning",
    "InfeasibleError",
    "InputError",
    "Result",
    "algorithms",
    "datasets",
    "design",
    "handsoff",
    "identification",
    "interactive",
    "networks",
    "prox",
    "recovery",
    "systems",
]


def __getattr__(name: str) -> Any:
    if name in __all__ and name.islower():
        return import_module(f"companion.{name}")
    if name in __all__:
        return getattr(import_module("companion.core"), name)
    raise AttributeError(f"module 'companion' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
