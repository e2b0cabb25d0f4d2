"""A measured record of inputs and outputs."""

from dataclasses import dataclass

from companion.core import Array


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Record:
    """Inputs and outputs sampled at the same instants, one instant to a row.

    Attributes
    ----------
    u : ndarray, shape (N, m)
        The inputs.
    y : ndarray, shape (N, p)
        The outputs. NaN marks a missing value.
    dt : float
        The sampling period; 1 when the source states none, so that time counts samples.
    inputs, outputs : tuple of str
        The name of each column of `u` and of `y`.
    source : str
        Where the record comes from: a file, or the credit to cite.
    """

    u: Array
    y: Array
    dt: float = 1.0
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    source: str = ""

    def __repr__(self) -> str:
        rows = {
            "samples": f"{len(self.y)}, dt = {self.dt:g}",
            "inputs": ", ".join(self.inputs) or str(self.u.shape[1]),
            "outputs": ", ".join(self.outputs) or str(self.y.shape[1]),
            "source": self.source,
        }
        return "\n".join(["Record", *(f"  {key:<9}{text}" for key, text in rows.items() if text)])
