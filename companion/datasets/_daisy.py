"""Laboratory records from DaISy, the Database for the Identification of Systems."""

import numpy as np

from companion.core import checks
from companion.datasets._record import Record
from companion.datasets.catalogue import CATALOGUE
from companion.datasets.store import locate

# Inputs, outputs and sampling period. They are the file's last columns, in this order.
_LAYOUTS = {
    "dryer": (("heater voltage",), ("air temperature",), 1.0),
    "CD_player_arm": (("force 1", "force 2"), ("tracking 1", "tracking 2"), 1.0),
    "robot_arm": (("reaction torque",), ("arm acceleration",), 1.0),
    "thermic_res_wall": (("inner temperature", "outer temperature"), ("heat flow density",), 1.0),
    "exchanger": (("flow rate",), ("outlet temperature",), 1.0),
    "ballbeam": (("beam angle",), ("ball position",), 0.1),
    "flutter": (("input",), ("output",), 1.0),
}


def daisy(name: str) -> Record:
    """A real record from DaISy, once ``companion data`` has downloaded it.

    Parameters
    ----------
    name : str
        ``"dryer"``, ``"CD_player_arm"``, ``"robot_arm"``, ``"thermic_res_wall"``,
        ``"exchanger"``, ``"ballbeam"`` or ``"flutter"``.

    Returns
    -------
    Record
        The values as measured, means included. Only the heat exchanger (1 s) and the ball and
        beam (0.1 s) state a sampling period; the others get ``dt = 1``. Its `source` is the
        credit to cite.

    Raises
    ------
    FileNotFoundError
        If the file is missing or damaged. This function never downloads.

    Examples
    --------
    >>> from companion import datasets
    >>> if datasets.available("dryer"):
    ...     assert datasets.daisy("dryer").y.shape == (1000, 1)
    """
    inputs, outputs, dt = _LAYOUTS[checks.one_of("name", name, _LAYOUTS)]
    columns = np.loadtxt(locate(name))[:, -len(inputs) - len(outputs) :]
    u, y = (part.copy() for part in np.hsplit(columns, [len(inputs)]))
    return Record(u=u, y=y, dt=dt, inputs=inputs, outputs=outputs, source=CATALOGUE[name].credit)
