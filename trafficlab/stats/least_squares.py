"""Linear least squares under inequalities."""

from __future__ import annotations

import numpy as np
from scipy import optimize

from trafficlab.core.checks import Floats

_RANK = 1e-9  # rounding: smaller singular values count as zero


def bounded_least_squares(design: Floats, wanted: Floats, rules: Floats, floor: float) -> Floats:
    """The x that brings ``design x`` nearest ``wanted`` with ``rules x >= floor``.

    ``floor`` is at most 0, so x = 0 always obeys. The method is Lawson and Hanson's: the nearest
    point of a polyhedron is the dual of a non-negative least squares problem.
    """
    scales = np.linalg.norm(design, axis=0) + 1e-300
    left, sizes, right = np.linalg.svd(design / scales, full_matrices=False)
    kept = sizes > _RANK * sizes[0]
    to_x = (right[kept] / scales).T / sizes[kept]
    free = left[:, kept].T @ wanted
    normals = rules @ to_x
    shortfall = floor - normals @ free
    if shortfall.max() <= 0:
        return np.asarray(to_x @ free)
    length = np.linalg.norm(free)
    dual = np.vstack([normals.T, shortfall / length]) / (np.linalg.norm(normals, axis=1) + 1e-300)
    last = np.append(np.zeros(free.size), 1.0)
    residual = dual @ optimize.nnls(dual, last, maxiter=30 * len(rules))[0] - last
    return np.asarray(to_x @ (free - length * residual[:-1] / residual[-1]))
