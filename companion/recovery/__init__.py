"""Sparse vectors from linear measurements: least squares, convex and greedy methods."""

from companion.recovery._basis_pursuit import basis_pursuit
from companion.recovery._cosamp import cosamp
from companion.recovery._dictionaries import dictionary, guaranteed_sparsity, mutual_coherence
from companion.recovery._differences import differences
from companion.recovery._exhaustive import exhaustive_search
from companion.recovery._generalized_lasso import generalized_lasso
from companion.recovery._group_testing import adaptive_group_testing, group_testing_problem
from companion.recovery._lasso import critical_lam, elastic_net, group_lasso, lasso
from companion.recovery._least_squares import least_squares, minimum_norm, ridge, vandermonde
from companion.recovery._norms import norm, support
from companion.recovery._path import LassoPath, lasso_path
from companion.recovery._problem import RecoveryResult
from companion.recovery._pursuit import mp, omp
from companion.recovery._spline import Spline, smoothing_spline
from companion.recovery._thresholding import iht, s_sparse
from companion.recovery._total_variation import total_variation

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
