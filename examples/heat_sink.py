"""Lays out the copper of a heat spreader by gradients. Usage: heat_sink.py [OUT.png [N]]

A square plate is heated evenly, and cooled through a short stretch of one edge. A fifth may be
copper, and the rest is epoxy. Each step moves copper to where it lowers the mean temperature most.
"""

import sys

import jax
import jax.numpy as jnp
import mg_gpu.jax
import numpy as np
from PIL import Image

path = sys.argv[1] if len(sys.argv) > 1 else "heat_sink.png"
n = int(sys.argv[2]) if len(sys.argv) > 2 else 256
side, heating = 0.02, 1e6  # m, W/m³
copper, epoxy, share = 400.0, 0.4, 0.2  # W/(m K), and of the area
cooling = np.where(abs((np.arange(n) + 0.5) / n - 0.5) < 0.05, 1e6, 0)  # W/(m² K)


def smoothed(design: jax.Array) -> jax.Array:
    """A solve with a shift blurs over about a cell, so that no branch is thinner than the grid."""
    return mg_gpu.jax.solve(design, k=0.5, shift=1, length=n, bc="neumann", centering="cell")


def temperature(design: jax.Array) -> jax.Array:
    """The cube makes a mixture conduct badly for its copper, which leads to a sharp layout."""
    k = epoxy + (copper - epoxy) * smoothed(design) ** 3
    faces = {"all": "neumann", "ylo": ("robin", cooling, 0)}
    return mg_gpu.jax.solve(heating, k=k, length=side, bc=faces, centering="cell")


@jax.jit
def improved(design: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Scales each cell by the root of its gain, with a price that keeps the amount of copper."""
    mean, gradient = jax.value_and_grad(lambda d: temperature(d).mean())(design)
    wish = design * jnp.sqrt(jnp.maximum(-gradient / mean, 0))

    def at_price(log_price: jax.Array) -> jax.Array:
        return jnp.clip(wish / jnp.exp(log_price), design - 0.1, design + 0.1).clip(1e-3, 1)

    def narrow(step: int, log_price: jax.Array) -> jax.Array:
        return log_price + 20 * 0.5**step * jnp.sign(at_price(log_price).mean() - share)

    return at_price(jax.lax.fori_loop(0, 24, narrow, jnp.zeros(()))), mean


design = jnp.full((n, n), share)
for step in range(101):
    design, mean = improved(design)
    if step % 25 == 0:
        print(f"step {step}: mean rise {mean:.2f} K")

rise = np.asarray(temperature(design))
layout = np.asarray(smoothed(design))[..., None] * [-65, -145, -195] + [250, 250, 245]
shades = np.array([[20, 10, 60], [120, 30, 110], [220, 80, 60], [250, 190, 40], [255, 255, 200]])
heat = np.stack([np.interp(rise / rise.max(), np.linspace(0, 1, 5), c) for c in shades.T], axis=-1)
Image.fromarray(np.hstack([layout, heat])[::-1].clip(0, 255).astype(np.uint8)).save(path)
