import dataclasses
from itertools import count

import numpy as np
import pytest

from companion import ConvergenceWarning, InputError, algorithms
from companion.core import driver


def geometric(ratio, limit=1.0):
    return (np.array([limit + ratio**k]) for k in count())


@pytest.mark.parametrize("scale", [1e-8, 1, 1e8])
def test_stopping_does_not_depend_on_the_scale(scale):
    result = algorithms.run((scale * x for x in geometric(0.5)), tol=1e-6)
    assert result.converged
    assert result.iterations == 21  # 2**-20 is the first change below 1e-6


def test_the_history_has_one_row_for_each_iteration():
    result = algorithms.run(geometric(0.5), objective=np.sum, tol=0.1, keep_iterates=True)
    assert result.history["x"].ravel().tolist() == [2, 1.5, 1.25, 1.125, 1.0625]
    assert result.history["objective"].tolist() == [2, 1.5, 1.25, 1.125, 1.0625]
    assert result.objective == 1.0625


def test_the_limit_gives_one_warning_that_points_at_the_caller():
    with pytest.warns(ConvergenceWarning, match="3 iterations.*tol = 1e-08.*max_iter") as caught:
        result = algorithms.run(geometric(0.5), max_iter=3)
    assert [warning.filename for warning in caught] == [__file__]
    assert not result.converged
    assert "not converged" in repr(result)


def test_divergence_stops_at_a_finite_point_and_says_why():
    with pytest.warns(ConvergenceWarning, match="diverged.*smaller step"):
        result = algorithms.run(geometric(-10.0))
    assert not result.converged
    assert np.isfinite(result.x).all()


def test_a_used_up_generator_is_refused():
    with pytest.raises(InputError, match="used up"):
        algorithms.run(iter([]))


def test_keeping_too_many_iterates_is_refused(monkeypatch):
    monkeypatch.setattr(driver, "MAX_KEPT_NUMBERS", 5)
    with pytest.raises(InputError, match="keep_iterates"):
        algorithms.run(geometric(0.9), keep_iterates=True)


def test_the_progress_bar_loses_no_iterate(monkeypatch):
    monkeypatch.setattr(driver, "SECONDS_BEFORE_PROGRESS_BAR", -1)
    assert algorithms.run(geometric(0.5), tol=1e-6).iterations == 21


def test_a_result_is_frozen_and_has_a_summary_for_jupyter():
    result = algorithms.run(geometric(0.5))
    assert "converged" in result._repr_html_()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.x = None


@pytest.mark.parametrize(("max_iter", "at_limit"), [(3, True), (4, False)])
def test_only_a_run_that_reaches_the_limit_is_told_to_raise_it(max_iter, at_limit):
    with pytest.warns(ConvergenceWarning, match="after 3 iterations"):
        result = algorithms.run(iter([1.0, 2.0, 3.0]), max_iter=max_iter)
    assert ("max_iter" in result.message) == at_limit
    assert ("ended by itself" in result.message) != at_limit
