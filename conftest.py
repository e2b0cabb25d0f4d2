"""Settings for every test, and the sweep of each notebook's figures."""

import os
import sys
from itertools import groupby

# Before NumPy loads: the tests run side by side, one on each core.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import nbformat
import pytest
from hypothesis import settings
from nbval.plugin import IPyNbCell

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whichever of our modules are loaded. That would make the
# examples depend on the order of the tests, in spite of the seed.
providers = sys.modules.get("hypothesis.internal.conjecture.providers")
if hasattr(providers, "_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """nbval never moves a slider, so end each notebook with a cell that does."""
    root = str(config.rootpath)
    source = (
        f"import sys; sys.path.append({root!r})\n"
        "from tests.figure_checks import check_notebook; check_notebook(globals())"
    )
    extended = []
    for parent, group in groupby(items, lambda item: item.parent):
        extended += group
        if isinstance(last := extended[-1], IPyNbCell):
            cell = nbformat.v4.new_code_cell(source)
            options = {"cell_num": last.cell_num + 1, "cell": cell, "options": last.options}
            extended.append(IPyNbCell.from_parent(parent, name="Figures", **options))
    items[:] = extended
