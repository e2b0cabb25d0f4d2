"""Sparse vectors from linear measurements: least squares, convex and greedy methods."""

from companion.core import pickles as _pickles
from companion.recovery._analysis.differences import differences
from companion.recovery._analysis.generalized_lasso import generalized_lasso
from companion.recovery._analysis.total_variation import total_variation
from companion.recovery._dictionaries import dictionary, guaranteed_sparsity, mutual_coherence
from companion.recovery._greedy.cosamp import cosamp
from companion.recovery._greedy.exhaustive import exhaustive_search
from companion.recovery._greedy.pursuit import mp, omp
from companion.recovery._greedy.thresholding import iht, s_sparse
from companion.recovery._group_testing import adaptive_group_testing, group_testing_problem
from companion.recovery._l1.basis_pursuit import basis_pursuit
from companion.recovery._l1.lasso import critical_lam, elastic_net, group_lasso, lasso
from companion.recovery._l1.path import LassoPath, lasso_path
from companion.recovery._linear.least_squares import least_squares, minimum_norm, ridge, vandermonde
from companion.recovery._linear.problem import RecoveryResult
from companion.recovery._norms import norm, support
from companion.recovery._spline.spline import Spline, smoothing_spline

__all__ = [
    "LassoPath",
    "RecoveryResult",
    "Spline",
    "adaptive_group_testing",
    "basis_pursuit",
    "cosamp",
    "critical_lam",
    "dictionary",
    "differences",
    "elastic_net",
    "exhaustive_search",
    "generalized_lasso",
    "group_lasso",
    "group_testing_problem",
    "guaranteed_sparsity",
    "iht",
    "lasso",
    "lasso_path",
    "least_squares",
    "minimum_norm",
    "mp",
    "mutual_coherence",
    "norm",
    "omp",
    "ridge",
    "s_sparse",
    "smoothing_spline",
    "support",
    "total_variation",
    "vandermonde",
]

_pickles.register(__name__)
