import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from companion import InfeasibleError, InputError
from companion.core import checks

ROWS = [[1, 2], [3, 4]]


def read_only(values):
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "form", [list, np.int8, np.float32, np.matrix, pd.DataFrame, read_only, sparse.csr_array]
)
def test_every_kind_of_matrix_becomes_a_fresh_float_array(form):
    given = form(ROWS)
    converted = checks.matrix("Phi", given)
    assert type(converted) is np.ndarray
    assert converted.dtype == np.float64
    assert converted.tolist() == ROWS
    converted[0, 0] = 9
    assert checks.matrix("Phi", given).tolist() == ROWS


@pytest.mark.parametrize("given", [[1, 2], [[1, 2]], [[1], [2]], pd.Series([1, 2], index=[7, 3])])
def test_a_row_a_column_and_a_flat_vector_are_the_same(given):
    assert checks.vector("y", given, 2).tolist() == [1, 2]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([1, np.nan], r"finite, got nan at index \[1\]"),
        ([np.inf, 1], "finite, got inf"),
        (["1", "2"], "real numbers"),
        ([1, None], "real numbers"),
        ([], "empty"),
        ([1j, 2], "complex"),
        ([[1], [2, 3]], "equal length"),
        (ROWS, r"vector, got shape \(2, 2\)"),
        ([1, 2, 3], "length 2.*got 3"),
        (np.ma.array([1, 2], mask=[0, 1]), "masked"),
    ],
)
def test_a_wrong_vector_is_refused_by_name_and_cause(given, cause):
    with pytest.raises(InputError, match=f"^y .*{cause}"):
        checks.vector("y", given, 2)


@pytest.mark.parametrize(
    ("check", "given", "cause"),
    [
        (checks.positive, 0, "positive, got 0"),
        (checks.nonnegative, -1, "got -1"),
        (checks.whole, 2.5, "whole number, got 2.5"),
        (checks.whole, 0, "at least 1"),
        (checks.number, True, "single number"),
        (checks.number, float("nan"), "finite"),
        (checks.square, [[1, 2]], "square"),
    ],
)
def test_a_wrong_parameter_is_refused_by_name_and_cause(check, given, cause):
    with pytest.raises(InputError, match=f"^k .*{cause}"):
        check("k", given)


def test_both_errors_are_value_errors():
    assert issubclass(InputError, ValueError)
    assert issubclass(InfeasibleError, ValueError)


@pytest.mark.parametrize(
    ("imported", "absent"),
    [
        ("", "numpy"),
        (
            "algorithms datasets design handsoff identification networks prox recovery systems",
            "control cvxpy dask ipywidgets matplotlib pandas",
        ),
    ],
)
def test_heavy_libraries_load_only_where_they_are_needed(imported, absent):
    uses = "".join(f"companion.{name}; " for name in imported.split())
    script = f"import sys, companion; {uses}print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert not set(absent.split()) & set(loaded.decode().split())


@pytest.mark.parametrize("units", [[1, 1], [1e-9, 1e9]])
@pytest.mark.parametrize(
    "M", [[[1, 0.5 + 1e-8], [0.5, 1]], [[1, 1 + 1e-7], [1 + 1e-7, 1]]], ids=["skew", "indefinite"]
)
def test_a_weight_loses_its_rounding_errors_in_any_units(M, units):
    scale = np.outer(units, units)
    found = checks.psd("Q", M * scale, 2, "state") / scale
    assert np.array_equal(found, found.T)
    assert np.linalg.eigvalsh(found)[0] > -1e-15
    np.testing.assert_allclose(found, M, atol=2e-7)


def test_an_asymmetric_weight_is_shown_with_enough_digits():
    with pytest.raises(InputError, match=r"0.500002 at \[0, 1\] and 0.5 opposite"):
        checks.psd("Q", [[1, 0.500002], [0.5, 1]], 2, "state")
