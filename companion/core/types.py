"""Names for the arguments that come in several forms."""

from typing import TYPE_CHECKING, NewType, TypeAlias

if TYPE_CHECKING:
    from collections.abc import Callable

    import control
    import networkx
    from numpy.typing import ArrayLike
    from scipy import signal, sparse

    PlantLike: TypeAlias = control.LTI | signal.lti | signal.dlti | tuple[ArrayLike, ...]
    MatrixLike: TypeAlias = ArrayLike | sparse.sparray | sparse.linalg.LinearOperator
    MapLike: TypeAlias = MatrixLike | tuple[Callable, Callable]  # a map and its adjoint
    Graph: TypeAlias = networkx.Graph
else:
    # These libraries are slow to import, and a signature needs only the name.
    PlantLike = NewType("PlantLike", object)
    MatrixLike = NewType("MatrixLike", object)
    MapLike = NewType("MapLike", object)
    Graph = NewType("Graph", object)
