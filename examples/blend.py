"""Poisson image blending: a patch keeps its own gradients and takes its edge from the target.

Usage: blend.py [OUT.png]
"""

import sys

import mg_gpu
import numpy as np
from PIL import Image
from scipy.ndimage import laplace

n = 256
y, x = np.mgrid[0 : 1 : n * 1j, 0 : 1 : n * 1j]
radius = np.hypot(x - 0.5, y - 0.45)

# A sunset, and a ringed moon from a picture with a dark background.
target = np.stack([0.3 + 0.6 * y, 0.3 + 0.25 * y, 0.7 - 0.4 * y])
moon = 0.4 / (1 + np.exp(150 * (radius - 0.15))) * (1 + 0.2 * np.cos(90 * radius))
source = np.stack([0.05 + moon, 0.1 + moon, 0.1 + moon])
inside = radius < 0.3

# One unit per pixel. Outside the patch, every pixel is fixed to the target's.
solver = mg_gpu.Solver((n, n), fixed=~inside, length=n - 1)
blended = np.stack(
    [solver.solve(-laplace(s), fixed_value=t).u for s, t in zip(source, target, strict=True)]
)

pasted = np.where(inside, source, target)
edge = inside & (radius > 0.29)
print(f"largest jump at the edge: pasted {abs(pasted - target)[:, edge].max():.3f}", end="")
print(f", blended {abs(blended - target)[:, edge].max():.3f}")

picture = np.concatenate([pasted, blended], axis=2).transpose(1, 2, 0)
path = sys.argv[1] if len(sys.argv) > 1 else "blend.png"
Image.fromarray((255 * picture.clip(0, 1)).astype(np.uint8)).save(path)
