"""What the derivatives rest on, with NumPy in place of a framework."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from mg_gpu._derivatives import solvers
from mg_gpu._derivatives.call import Call
from mg_gpu._derivatives.equations import Equations
from mg_gpu._derivatives.operations import Operations
from random_calls import RandomCall

NUMPY = Operations(np, np.asarray, partial(np.asarray, dtype=float), np.asarray)


@pytest.mark.filterwarnings("ignore::mg_gpu.NetSourceWarning", "ignore::mg_gpu.GeometryWarning")
@pytest.mark.parametrize("first_seed", range(0, 200, 50))
def test_the_equations_are_the_librarys(first_seed):
    """A residual that the solver cannot remove, such as a net source, has no response."""
    for seed in range(first_seed, first_seed + 50):
        case = RandomCall(seed)
        options = case.options(case.values)
        call = Call(options.pop("f"), options.pop("shape"), options, np.asarray)
        values = call.values([a if a.ndim else float(a) for a in call.take_arrays()])
        equations = Equations(call, values, NUMPY)
        u, response = np.empty((2, *call.volumes.shape))
        solvers.solve(call, values, seed, u, False)
        assert np.array_equal(equations.with_given_values(u), u), seed
        for state, expected in [(u, 0), (0 * u, equations.of_unknowns(u))]:
            loads = equations.loads(equations.residual(state))
            solvers.invert(call, values, seed, response, *loads)
            assert np.abs(response - expected).max() <= 1e-9 * np.abs(u).max(), seed


def test_the_frameworks_are_optional():
    program = "import sys, mg_gpu; assert not {'jax', 'torch'} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", program], check=True)
