"""Inputs on which a small residual once hid a wrong answer, or took hundreds of iterations.

The expected values are analytic, or from an elimination without subtractions.
"""

import numpy as np
import pytest
from scipy import ndimage

DRIVEN = "--centering cell --rhs 0 --bc all=neumann --bc xlo=dirichlet:1 --bc xhi=dirichlet:0"
SEALED = "--n 64 --centering cell --rhs 1 --bc all=neumann"


def rng():
    return np.random.default_rng(0)


def two_phases(shape, share, contrast):
    return np.where(rng().random(shape) < share, 1, contrast)


def serpentine(n):
    k = np.tile(np.arange(n) % 4 < 2, (n, 1))
    k[:2, np.arange(n) // 4 % 2 == 1] = k[-2:, np.arange(n) // 4 % 2 == 0] = True
    return k


@pytest.mark.parametrize(
    ("k", "flux", "most_iterations"),
    [
        ("--n 128 --k 'abs(abs(x-0.5)-0.17)<0.016 ? 1e-12 : 1'", 1.6e-11, 17),
        ("--n 96 --k '(x-0.35)^2+(y-0.5)^2<0.04 ? 1e12 : 1'", 1.29446, 15),
        ("--n 128 --k '10^(-30*x)'", 6.99189e-29, 27),
        (two_phases((128, 128), 0.5, 1e-10), 6.5863e-10, 28),
        (two_phases((24, 24, 24), 0.25, 1e-10), 2.4466e-10, 26),
        (np.exp(6 * rng().normal(size=(128, 128))), 0.288735, 29),
        (10 ** rng().uniform(-15, 15, (128, 128)), 0.0045877, 31),
    ],
    ids=["membranes", "disc", "ramp", "phases", "phases in 3D", "lognormal", "30 decades"],
)
def test_the_flux_is_right_on_both_sides(cli, k, flux, most_iterations):
    if not isinstance(k, str):
        np.save("k.npy", k)
        k = "--k k.npy"
    report = cli.json(f"{DRIVEN} {k}")
    assert report["flux"]["xlo"] == pytest.approx(flux, rel=3e-5, abs=0)
    assert report["flux"]["xhi"] == pytest.approx(-flux, rel=3e-5, abs=0)
    assert report["iterations"] <= most_iterations
    assert (report["coarse_operator"], report["warning"]) == ("aggregation", "")
    assert report["error_estimate"] <= 2e-7
    assert report["flux_imbalance"] <= 1e-5


def test_a_huge_shift_does_not_hide_the_rest(cli):
    patch = "1e14*(abs(x-0.3)<0.05&&abs(y-0.5)<0.2)"
    report = cli.json(f"--n 64 --centering cell --rhs {patch} --shift {patch}")
    assert report["flux"]["xlo"] == pytest.approx(-2.2016, abs=1e-4)


@pytest.mark.parametrize("flags", ["--bc xlo=robin:1e-12:0", "--k 1+x --shift 1e-12"])
def test_a_tiny_anchor_carries_the_whole_source(cli, flags):
    cli.text(f"{SEALED} {flags} --out u.npy")
    assert np.load("u.npy") == pytest.approx(1e12, rel=1e-7)


def test_the_fluxes_round_a_perfect_conductor_add_up(cli):
    report = cli.json("--n 129 --rhs 1 --k '(x-0.5)^2+(y-0.5)^2<0.04 ? 1e13 : 1'")
    assert sum(report["flux"].values()) == pytest.approx(-1, abs=1e-8)


def test_points_that_are_cut_off_are_noted(cli):
    done = cli.run("--n 65 --k x --rhs 4*x --bc all=neumann --bc xhi=dirichlet:0")
    assert done.returncode == 0
    assert "note: 65 points are cut off by k = 0" in done.stderr


def test_a_stalled_solve_is_not_solved(cli):
    halves = "--k 'abs(x-0.5)>0.05' --shift '1e-14*(abs(x-0.5)>0.05)' --rhs x"
    assert "no more progress" in cli.error(f"{SEALED} {halves} --coarse-operator galerkin", 1)


def test_the_tolerance_may_refer_to_the_guess(cli):
    flags = "--n 65 --rhs 1e-3 --bc all=dirichlet:1e6 --guess 1e6 --tol 1e-3"
    assert cli.json(flags + " --tol-reference guess")["history"][0] == 1
    assert cli.json(flags)["history"][0] < 1e-9


@pytest.mark.parametrize(
    ("k", "most_iterations"),
    [
        (serpentine(256), 18),
        (rng().random((512, 512)) < 0.6, 22),
        (np.tile(10 ** rng().uniform(-3, 3, 256), (256, 1)), 17),
        (np.tile(10 ** rng().uniform(-3, 3, 256), (256, 1)).T, 14),
    ],
    ids=["serpentine", "percolation", "layers across", "layers along"],
)
def test_it_takes_few_iterations(cli, k, most_iterations):
    np.save("k.npy", k)
    assert cli.json(f"{DRIVEN} --k k.npy")["iterations"] <= most_iterations


def test_edge_stopping_diffusion_takes_few_iterations(cli):
    slopes = np.gradient(ndimage.gaussian_filter(rng().random((96, 96)), 4))
    for name, slope in zip(("ky", "kx"), slopes, strict=True):
        np.save(name, 1e-10 + np.exp(-100 * (slope / np.abs(slopes).max()) ** 2))
    patch = "--fixed 'abs(x-0.3)<0.05&&abs(y-0.5)<0.05' --fixed-value 1"
    flags = f"--centering cell --rhs 0 --bc all=neumann --bc xhi=dirichlet:0 {patch}"
    assert cli.json(f"{flags} --kx kx.npy --ky ky.npy")["iterations"] <= 31
