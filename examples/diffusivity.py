"""The effective diffusivity and tortuosity of a porous volume. Usage: diffusivity.py [N]"""

import sys

import mg_gpu
import numpy as np
from scipy.ndimage import gaussian_filter

n = int(sys.argv[1]) if len(sys.argv) > 1 else 96
porosity = 0.45

# Pores lie where smoothed noise is lowest. A segmented scan would go here instead.
noise = gaussian_filter(np.random.default_rng(1).standard_normal((n, n, n)), sigma=2)
pores = noise < np.quantile(noise, porosity)

# With a unit drop across a unit cube, what flows in is the effective diffusivity.
solver = mg_gpu.Solver(
    pores.shape, k=pores, centering="cell", bc={"all": "neumann", "xlo": 1, "xhi": 0}
)
result = solver.solve()
inflow, outflow = result.flux["xlo"], -result.flux["xhi"]

print(f"{result.status} in {result.iterations} iterations on {result.backend}")
print(f"sealed pores: {solver.info.floating_regions}")
print(f"inflow {inflow:.8f}, outflow {outflow:.8f}")
print(f"effective diffusivity {inflow:.4f}, tortuosity {porosity / inflow:.3f}")
