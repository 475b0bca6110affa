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

# The pores conduct with the free diffusivity, 1, so k_eff is the effective diffusivity.
print(mg_gpu.effective(pores))
