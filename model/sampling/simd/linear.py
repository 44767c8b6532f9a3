"""Small dense linear algebra on vectors whose length is a multiple of 16."""

import math

import numpy as np

from snplateau.model.sampling.simd.compiling import entry, inlined, kernel
from snplateau.model.sampling.simd.lanes import load, load_from, pairwise_total, splat, store, store_into

FULL, UPPER, LOWER = range(3)


@inlined
def copy(source: np.ndarray, out: np.ndarray) -> None:
    for start in range(0, min(source.size, out.size), 16):
        store_into(out, start, load_from(source, start))


@inlined
def scale(x: np.ndarray, factor: float) -> None:
    for start in range(0, x.size, 16):
        store_into(x, start, factor * load_from(x, start))


@inlined
def subtract(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    for start in range(0, a.size, 16):
        store_into(out, start, load_from(a, start) - load_from(b, start))


@inlined
def add_multiple(out: np.ndarray, factor: float, x: np.ndarray) -> None:
    for start in range(0, len(out), 16):
        store_into(out, start, load_from(out, start) + factor * load_from(x, start))


@inlined
def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = splat(0.0)
    for start in range(0, len(a), 16):
        total += load_from(a, start) * load_from(b, start)
    return pairwise_total(total)


@inlined
def add_product(matrix: np.ndarray, shape: int, x: np.ndarray, factor: float, out: np.ndarray) -> None:
    """out += factor × x @ matrix. The ``shape`` of a triangular matrix lets its zeros be skipped."""
    n = len(x)
    for start in range(0, n, 16):
        a, b, c, d = splat(0.0), splat(0.0), splat(0.0), splat(0.0)  # Four sums keep the pipeline full.
        for i in range(start if shape == LOWER else 0, start + 16 if shape == UPPER else n, 4):
            a += load_from(matrix, i * n + start) * x[np.uint64(i)]
            b += load_from(matrix, (i + 1) * n + start) * x[np.uint64(i + 1)]
            c += load_from(matrix, (i + 2) * n + start) * x[np.uint64(i + 2)]
            d += load_from(matrix, (i + 3) * n + start) * x[np.uint64(i + 3)]
        store_into(out, start, load_from(out, start) + factor * ((a + b) + (c + d)))


@kernel
def solve_upper(matrix: np.ndarray, rest: np.ndarray, out: np.ndarray) -> None:
    """Solves out @ matrix = rest by substitution, using up ``rest``. Padding gives 0."""
    n = len(rest)
    for i in range(n):
        diagonal = matrix.flat[i * n + i]
        out[i] = own = rest[i] * (np.float32(1) / diagonal if diagonal > 0 else np.float32(0))
        for start in range(i - i % 16, n, 16):
            store_into(rest, start, load_from(rest, start) - own * load_from(matrix, i * n + start))


@kernel
def invert_cholesky(precision: np.ndarray, n: int, inverse: np.ndarray) -> bool:
    """Writes L⁻¹ into ``inverse``, where L Lᵀ is the first n rows and columns of ``precision``.

    False if that is not positive definite.
    """
    for i in range(n):
        row, own = precision[i], inverse[i]
        for j in range(i + 1):
            rest, other = row[j], precision[j]
            for k in range(j):
                rest -= row[k] * other[k]
            if i == j and not rest > 0:
                return False
            row[j] = math.sqrt(rest) if i == j else rest / other[j]
        for j in range(i + 1):
            own[j] = 1.0 if i == j else 0.0
        for k in range(i):
            multiple, other = row[k], inverse[k]
            for j in range(k + 1):
                own[j] -= multiple * other[j]
        for j in range(i + 1):
            own[j] /= row[i]
    return True


@entry
def solve_near_identity(
    responses: np.ndarray, strain: np.ndarray, out: np.ndarray, matrix: np.ndarray
) -> float:
    """For each R in ``responses`` (sn, n, 16), solves (1 + R @ strain) X = R by Gauss–Jordan elimination.

    Columns past the n-th are further right-hand sides. Gives the sum of ln |det|. ``matrix`` (n, 16) is
    scratch.
    """
    n, total = len(strain), 0.0
    for sn in range(len(responses)):
        determinant = 1.0
        for i in range(n):
            row = splat(0.0)
            for j in range(n):
                row += responses[sn, i, j] * load(strain, (j,))
            store(matrix, (i,), row)
            store(out, (sn, i), load(responses, (sn, i)))
            matrix[i, i] += 1.0
        for i in range(n):
            determinant *= matrix[i, i]
            row, solved = load(matrix, (i,)) / matrix[i, i], load(out, (sn, i)) / matrix[i, i]
            for j in range(n):
                multiple = matrix[j, i]
                store(matrix, (j,), row if j == i else load(matrix, (j,)) - multiple * row)
                store(out, (sn, j), solved if j == i else load(out, (sn, j)) - multiple * solved)
        total += math.log(abs(determinant))
    return total
