"""Small dense linear algebra. At these sizes a call into LAPACK costs more than the arithmetic."""

import math

from calib.arrays import Floats
from calib.jit import jit_sums


@jit_sums
def normal_equations(rows: Floats, vector: Floats, gram: Floats, projection: Floats) -> None:
    """gram = rows · rowsᵀ and projection = rows · vector."""
    for a in range(rows.shape[0]):
        total = 0.0
        for j in range(rows.shape[1]):
            total += rows[a, j] * vector[j]
        projection[a] = total
        for b in range(a + 1):
            total = 0.0
            for j in range(rows.shape[1]):
                total += rows[a, j] * rows[b, j]
            gram[a, b] = gram[b, a] = total


@jit_sums
def eliminate(matrix: Floats, vector: Floats, count: int) -> None:
    """Cholesky elimination of the first `count` unknowns, in place and in the lower triangle.

    What remains is the system of the other unknowns. An unknown that adds nothing new is dropped.
    """
    for a in range(len(vector)):
        for b in range(a + 1):
            total = matrix[a, b]
            for c in range(min(b, count)):
                total -= matrix[a, c] * matrix[b, c]
            if b >= count:
                matrix[a, b] = total
            elif b < a:
                matrix[a, b] = total / matrix[b, b]
            else:
                matrix[a, a] = math.sqrt(total) if total > 1e-14 * matrix[a, a] else math.inf
        for c in range(min(a, count)):
            vector[a] -= matrix[a, c] * vector[c]
        if a < count:
            vector[a] /= matrix[a, a]


@jit_sums
def solve(matrix: Floats, vector: Floats) -> None:
    """Overwrites `vector` with the solution of a symmetric positive system, and `matrix` with its factor."""
    eliminate(matrix, vector, len(vector))
    for a in range(len(vector) - 1, -1, -1):
        for b in range(a + 1, len(vector)):
            vector[a] -= matrix[b, a] * vector[b]
        vector[a] /= matrix[a, a]
