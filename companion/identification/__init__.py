"""Models from records of input and output. Time runs along the first axis."""

from companion.core import pickles as _pickles
from companion.identification._fir import FIRModel, sparse_fir
from companion.identification._hankel import hankel
from companion.identification._identify import identify
from companion.identification._model import Model, fit_percent
from companion.identification._nuclear_norm import NuclearNormResult, nuclear_norm
from companion.identification._subspace import subspace

__all__ = [
    "FIRModel",
    "Model",
    "NuclearNormResult",
    "fit_percent",
    "hankel",
    "identify",
    "nuclear_norm",
    "sparse_fir",
    "subspace",
]

_pickles.register(__name__)
