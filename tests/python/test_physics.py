"""What a physicist would check, on seeded problems in physical units."""

import warnings

import mg_gpu
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

EPS = np.finfo(float).eps
SEEDS = range(120)
pytestmark = pytest.mark.filterwarnings("ignore::mg_gpu.FluxWarning")


def solved(f=0.0, **options):
    result = mg_gpu.solve(f, **options)
    assert result.solved, result.message
    assert options.get("tol", 1e-8) < 1e-8 or result.iterations <= 40
    return result


class Sample:
    """A block between two faces along x. Sizes are from micrometres to kilometres."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.shape = tuple(
            rng.integers(5, [400, 60, 20][dim - 1])
            for dim in [rng.integers(1, 4)]
            for _ in range(dim)
        )
        self.dim = len(self.shape)
        self.length = 10 ** rng.uniform(-6, 3) * 10 ** rng.uniform(-2, 2, self.dim)
        self.unit = rng.choice([8.85e-12, 1e-15, 0.026, 400, 6e7])
        self.base = rng.choice([0, -4.5, 300, 1e7])
        self.drop = float(2.0 ** rng.integers(-10, 10))  # so that base + drop is exact
        self.tol = rng.choice([1e-3, 1e-6, 1e-8, 1e-8, 1e-10, 1e-12])
        noise = gaussian_filter(rng.normal(size=self.shape), rng.uniform(0.5, 3))
        self.k = self.unit * np.where(noise > 0, 1, 10 ** rng.uniform(-5, 0))
        self.centering = rng.choice(["cell", "node"])
        self.flux_tol = max(1e3 * self.tol, 1e-8)

    def solve(self, low=None, high=None, axis="x", **changes):
        low = self.base + self.drop if low is None else low
        bc = {"all": "neumann", axis + "lo": low, axis + "hi": self.base if high is None else high}
        options = {"k": self.k, "length": self.length, "centering": self.centering, "tol": self.tol}
        return solved(**options | {"bc": bc} | changes)


@pytest.mark.parametrize("seed", SEEDS)
def test_layers_are_resistances_in_series_and_the_estimate_covers_the_error(seed):
    s = Sample(seed)
    n = s.shape[-1]
    layer = np.sort(s.rng.integers(0, 5, n))
    widths = s.length[0] / n * (10 ** s.rng.uniform(-2, 0, 5))[layer]
    k = s.unit * (10 ** s.rng.uniform(-4, 0, 5))[layer]
    edges = np.concatenate([[0], np.cumsum(widths)])
    result = s.solve(k=np.broadcast_to(k, s.shape), grid_x=edges, centering="cell")
    resistance = np.diff(edges) / k
    flow = s.drop / resistance.sum()
    assert result.flux["xlo"] == pytest.approx(flow * np.prod(s.length[1:]), rel=s.flux_tol, abs=0)
    u = s.base + flow * (np.cumsum(resistance[::-1])[::-1] - resistance / 2)
    error = abs(result.u - u).max() - 4 * EPS * abs(s.base)
    assert error <= (5 * result.error_estimate + 1e-13) * (
        s.drop if result.status == "converged" else abs(u).max()
    )
    assert result.status != "converged" or result.error_estimate <= 20 * s.tol


@pytest.mark.parametrize("seed", SEEDS)
def test_what_enters_leaves_and_u_lies_between_its_faces(seed):
    s = Sample(seed)
    result = s.solve()
    slack = 100 * s.tol * s.drop + 4 * EPS * abs(s.base)
    assert s.base - slack <= result.u.min() <= result.u.max() <= s.base + s.drop + slack
    assert result.flux["xlo"] > 0
    assert result.flux["xhi"] == pytest.approx(-result.flux["xlo"], rel=s.flux_tol, abs=0)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_shift_a_mirror_a_swap_of_axes_and_other_units_keep_the_flux(seed):
    s = Sample(seed)
    result = s.solve()
    same = pytest.approx(result.flux["xlo"], rel=2 * s.flux_tol, abs=0)
    shifted = s.solve(s.drop, 0.0)
    assert abs(shifted.iterations - result.iterations) <= 1
    if s.base >= s.drop:  # or else max|u|, which bounds the error too, may be less than the drop
        assert (shifted.flux, shifted.iterations) == (result.flux, result.iterations)
    assert shifted.flux["xlo"] == same
    assert s.solve(s.base, s.base + s.drop, k=s.k[..., ::-1]).flux["xhi"] == same
    last = "xyz"[s.dim - 1]
    assert s.solve(axis=last, k=s.k.T, length=s.length[::-1]).flux[last + "lo"] == same
    in_mm = s.solve(k=s.k / 1e3, length=s.length * 1e3)
    assert in_mm.flux["xlo"] * 1e3 ** (3 - s.dim) == same


@pytest.mark.parametrize("seed", range(60))
def test_a_background_changes_nothing_whatever_anchors_u(seed):
    s = Sample(seed)
    rng, scale = s.rng, s.unit / s.length.max() ** 2
    c, a = scale * rng.choice([0, 1, 1e4]), s.unit / s.length[0] * rng.choice([1e-3, 1, 1e3])
    f, guess = scale * rng.random(s.shape), rng.random(s.shape) if seed % 3 == 0 else None
    fixed = rng.random(s.shape) < 0.03
    fixed.flat[0] = True

    def with_background(level):
        more = {"fixed": fixed, "fixed_value": level + 0.5} if seed % 2 else {}
        return s.solve(
            f=f + c * level,
            shift=c,
            tol=1e-8,
            guess=None if guess is None else guess + level,
            bc={"all": "neumann", "xlo": ("robin", a, a * (level + 1))},
            **more,
        )

    low, high = with_background(10), with_background(300)
    largest = max(abs(low.flux["xlo"]), low.fixed_inflow, low.fixed_outflow)
    assert abs(high.iterations - low.iterations) <= 1
    assert abs(high.u - 290 - low.u).max() <= 1e-6 * np.ptp(low.u) + 1e-11 * abs(high.u).max()
    assert abs(high.flux["xlo"] - low.flux["xlo"]) <= 1e-5 * largest


def test_layers_on_uneven_cells():
    result = solved(
        k=[1, 1e-4, 1], grid_x=[0, 10, 10.1, 20.1], centering="cell", bc={"xlo": 1, "xhi": 0}
    )
    assert result.flux["xlo"] == pytest.approx(1 / 1020, rel=1e-12)


@pytest.mark.parametrize("on_faces", [False, True])
def test_uneven_layers_conduct_in_series_where_the_grid_wraps_round(on_faces):
    edges, k = np.array([0, 0.01, 0.5, 0.6, 1]), np.array([1e-3, 1, 1, 7])
    inner = np.diff(edges[[0, 2]])[0] / (0.01 / 1e-3 + 0.49), 1, 0.5 / (0.1 + 0.4 / 7)
    given = {"face_kx": [k[0], *inner, k[-1]]} if on_faces else {"k": k}
    result = solved(grid_x=edges, centering="cell", bc="periodic", gradient=1, **given)
    assert result.flux["xhi"] == pytest.approx(1 / (np.diff(edges) / k).sum(), rel=1e-10)


def test_a_lagged_pipe_has_the_logarithmic_resistance():
    edges = np.concatenate(
        [np.linspace(0.05, 0.052, 40, endpoint=False), np.linspace(0.052, 0.1, 41)]
    )
    k = np.repeat([50, 0.04], 40)
    result = solved(
        k=k, grid_x=edges, centering="cell", coordinates="cylindrical", bc={"xlo": 400, "xhi": 300}
    )
    resistance = (np.log(0.052 / 0.05) / 50 + np.log(0.1 / 0.052) / 0.04) / (2 * np.pi)
    assert result.flux["xlo"] == pytest.approx(100 / resistance, rel=1e-4)


@pytest.mark.parametrize("elsewhere", [0, 7, np.nan])
def test_a_varying_value_given_on_the_body_alone_is_second_order(elsewhere):
    def error(n):
        x, y = np.meshgrid(*[np.linspace(-1, 1, n)] * 2)
        u, wall = np.exp(x) * np.sin(y), 0.77 - np.hypot(x, y)
        result = solved(
            surface=wall, fixed_value=np.where(wall <= 0, u, elsewhere), origin=(-1, -1), length=2
        )
        return abs(result.u - u).max()

    assert error(65) < 1e-3
    assert error(257) < error(65) / 11


def test_diffusion_on_a_background_decays():
    dt, x = 1e-4, (np.arange(64) + 0.5) / 64
    u = np.tile(300 + 1e-3 * np.cos(np.pi * x), (64, 1))
    solver = mg_gpu.Solver(u.shape, shift=1 / dt, bc="neumann", centering="cell")
    for _ in range(1000):
        u = solver.solve(u / dt, guess=u).u
    assert np.ptp(u) / 2 == pytest.approx(3.729e-4, rel=1e-3)


def test_an_offset_costs_no_iterations():
    k = np.where(
        gaussian_filter(np.random.default_rng(1).normal(size=(512, 512)), 1) > 0, 400, 0.026
    )
    solver = mg_gpu.Solver(k.shape, k=k, centering="cell", bc={"y": "neumann"})
    solver.solve(face_values={"xlo": 1})
    counts = [
        solver.solve(face_values={"xlo": low, "xhi": high}).iterations
        for low, high in [(1, 0), (301, 300), (300.001, 300), (300, 300)]
    ]
    assert counts == [counts[0]] * 3 + [0]
    assert counts[0] <= 32


def test_sealed_pores_and_insulators_keep_their_zero_beside_a_background():
    k = np.ones((20, 30))
    k[5:12, 8:15] = 0
    k[7:10, 10:13] = 1
    u = solved(k=k, centering="cell", bc={"all": "neumann", "xlo": 301, "xhi": 300}).u
    assert abs(u[5:12, 8:15]).max() < 1e-12


def test_a_floating_problem_takes_no_longer_than_with_a_point_fixed():
    k, f = np.random.default_rng(1).random((256, 256)) ** 4, np.zeros((256, 256))
    k[10, 10] = k[-10, -10] = f[10, 10] = 1
    f[-10, -10] = -1
    options = {"k": k, "centering": "cell", "bc": "neumann"}
    assert solved(f, **options).iterations <= solved(f, fixed=f < 0, **options).iterations + 2


def test_the_rounding_of_float32_velocities_is_no_net_source():
    rng = np.random.default_rng(0)
    u, v = rng.normal(size=(2, 65, 65)).astype(np.float32)
    u[:, [0, -1]] = v[[0, -1]] = 0
    divergence = (np.diff(u[:-1], axis=1) + np.diff(v[:, :-1], axis=0)) * np.float32(64)
    assert divergence.sum(dtype=float) != 0
    assert solved(divergence, centering="cell", bc="neumann").warning == ""
    with pytest.warns(mg_gpu.NetSourceWarning):
        solved(divergence + 1e-2, centering="cell", bc="neumann")


def test_values_that_nothing_reads_may_be_anything():
    fixed, insulator = np.zeros((2, 20, 30), bool)
    fixed[5:12, 5:12] = insulator[5:9, 20:24] = True
    core = np.roll(fixed, 2, (0, 1)) & np.roll(fixed, -2, (0, 1))
    good = {"f": 1.0, "k": 1.0 - insulator, "shift": 0 * fixed, "fixed_value": 2.0, "guess": 0.5}
    unused = {
        "f": fixed | insulator,
        "k": core,
        "shift": fixed,
        "fixed_value": ~fixed,
        "guess": fixed,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mg_gpu.NetSourceWarning)
        expected = solved(fixed=fixed, **good).u
        for bad in (np.nan, np.inf):
            spoilt = {name: np.where(unused[name], bad, good[name]) for name in good}
            assert abs(solved(fixed=fixed, **spoilt).u - expected).max() < 1e-6
    with pytest.raises(ValueError, match=r"k is nan at index \[5, 5\]"):
        mg_gpu.solve(1, fixed=fixed, k=np.where(fixed, np.nan, 1))


def test_a_loose_tolerance_is_not_blamed_on_lost_digits():
    for seed in range(10):
        pores = gaussian_filter(np.random.default_rng(seed).normal(size=(40, 40, 40)), 2) > 0
        result = solved(
            k=pores, centering="cell", bc={"all": "neumann", "xlo": 1, "xhi": 0}, tol=1e-3
        )
        assert result.warning == "" or "tolerance" in result.warning


def test_a_background_changes_no_iteration_where_the_high_face_holds_u_most():
    k = np.exp(np.random.default_rng(1).normal(size=(60, 80)))
    k[:, -10:] *= 1e4
    runs = [
        solved(k=k, centering="cell", bc={"all": "neumann", "xlo": base, "xhi": base + 1.0})
        for base in (0.0, 300.0)
    ]
    assert runs[0].iterations == runs[1].iterations
    assert runs[0].flux["xlo"] == pytest.approx(runs[1].flux["xlo"], rel=1e-10)
