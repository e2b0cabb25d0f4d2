"""The errors and the warning of the package."""


class InputError(ValueError):
    """An argument is malformed or out of range."""


class BreakdownError(InputError):
    """A solver failed on the numbers it was given, so whether a solution exists is unknown."""


class InfeasibleError(ValueError):
    """The problem is well posed, but nothing satisfies its constraints."""


class ConvergenceWarning(UserWarning):
    """An iteration stopped before it met its tolerance."""
