"""Make a sparse iterate feasible without losing its zeros."""

import numpy as np

from slcov_ref.linalg import Array, add_diagonal, connected_sets, eigenvalues
from slcov_ref.problem import Problem


def sparse_feasible(problem: Problem, sparse: Array) -> Array:
    """Lift each diagonal block of a symmetric matrix, in place, until it is ``>= floor I``.

    A projection would fill in the zeros. A variable left with no neighbour takes its closed form.
    """
    lone = problem.split[1]
    sparse[lone] = sparse[:, lone] = 0  # As at the optimum; at S = 0 any rounding left here would never pass.
    groups, alone = connected_sets(sparse != 0)
    sparse[alone, alone] = np.maximum(problem.lone_values()[alone], problem.floor)
    lift = np.zeros(problem.p)
    for index in groups:
        lift[index] = max(problem.floor - eigenvalues(sparse[np.ix_(index, index)])[0], 0.0)
    return add_diagonal(sparse, lift)
