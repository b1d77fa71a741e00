"""Small dense algebra for kernels.

Loops run over whole axes and test the indices inside: once the sizes are known, that is the form
which the compiler unrolls completely.
"""

import math

import numpy as np

from cellwire.solver.contract.bits import is_constant_zero
from cellwire.solver.contract.values import Array

_ROUND_OFF = 1e-14
_NEGATIVE_TOLERANCE = 1e-6


def copy_vector(source: Array, target: Array) -> None:
    for i in range(len(target)):
        target[i] = source[i]


def dot(a: Array, b: Array) -> float:
    total: float = a[0] * b[0]
    for i in range(1, len(a)):
        total += a[i] * b[i]
    return total


def sparse_dot(sparse: Array, b: Array) -> float:
    """`dot`, without the terms whose first factor is always zero."""
    total = -0.0
    for i in range(len(b) - 1, -1, -1):
        total += -0.0 if is_constant_zero(sparse[i]) else sparse[i] * b[i]
    return total


def project(p: Array, h: Array, p_xy: Array) -> float:
    """For a scalar measurement with the Jacobian H: write P·Hᵀ into `p_xy`, and return H·P·Hᵀ."""
    for i in range(len(h)):
        p_xy[i] = dot(p[i], h)
    return dot(h, p_xy)


def kalman_update(x: Array, p: Array, p_xy: Array, inverse_s: float, innovation: float) -> None:
    """x += K·innovation and P −= K·S·Kᵀ, for K = P_xy/S. An `inverse_s` of 0 changes nothing."""
    for i in range(len(x)):
        x[i] += p_xy[i] * inverse_s * innovation
        for j in range(len(x)):
            p[i, j] -= p_xy[i] * p_xy[j] * inverse_s


def cholesky(p: Array, root: Array) -> bool:
    """Write the lower factor of a covariance, which may be singular. False if it is not one."""
    n, valid = len(p), True
    for j in range(n):
        for i in range(n):
            if i >= j:
                root[i, j] = p[i, j]
    # It eliminates as for L·D·Lᵀ and scales each column afterwards, so no root waits for another.
    for j in range(n):
        pivot = root[j, j]
        valid &= pivot >= -_NEGATIVE_TOLERANCE * p[j, j] - 1e-300
        usable = pivot > _ROUND_OFF * p[j, j] + 1e-300
        inverse = 1.0 / pivot if usable else 0.0
        for i in range(n):
            for k in range(n):
                if j < k <= i:
                    root[i, k] -= root[i, j] * (root[k, j] * inverse)
        root[j, j] = math.sqrt(max(0.0, pivot))
        for i in range(n):
            if i > j:
                root[i, j] = (root[i, j] * inverse) * root[j, j]
    return valid


def triangularise(rows: Array, root: Array) -> None:
    """Tria: write the lower `root` with root·rootᵀ = rows·rowsᵀ. It uses up `rows`.

    This is the QR factorisation of rowsᵀ, by modified Gram-Schmidt.
    """
    for j in range(len(rows)):
        squared = dot(rows[j], rows[j])
        root[j, j] = math.sqrt(squared)
        inverse = 1.0 / squared if squared > 1e-300 else 0.0
        for i in range(len(rows)):
            if i > j:
                projection = dot(rows[i], rows[j]) * inverse
                root[i, j] = projection * root[j, j]
                for k in range(rows.shape[1]):
                    rows[i, k] -= projection * rows[j, k]


def lower_factor(covariance: Array) -> Array:
    """`cholesky` for `prepare`."""
    root = np.zeros(covariance.shape)
    cholesky(covariance, root)
    return root


def rank_one_update(root: Array, vector: Array, weight: float) -> bool:
    """Add weight·vector·vectorᵀ to root·rootᵀ; a negative weight is a downdate.

    It uses up `vector`. False if the result is not a covariance.
    """
    valid = True
    for j in range(len(root)):
        old, entry = root[j, j], vector[j]
        pivot = old * old + weight * entry * entry
        valid &= pivot >= -_NEGATIVE_TOLERANCE * dot(root[j], root[j]) - 1e-300
        root[j, j] = math.sqrt(max(pivot, 0.0))
        usable = pivot > 1e-300
        inverse = 1.0 / root[j, j]
        cosine, sine = (old * inverse if usable else 1.0), (entry * inverse if usable else 0.0)
        for i in range(len(root)):
            if i > j:
                below = root[i, j]
                root[i, j] = cosine * below + weight * sine * vector[i]
                vector[i] = cosine * vector[i] - sine * below
    return valid
