"""Open faces, conductors and polar coordinates against closed forms."""

import math

import mg_gpu
import numpy as np
import pytest
from scipy.special import erf, exp1

pytestmark = pytest.mark.filterwarnings("error")
both_centrings = pytest.mark.parametrize("centering", ["node", "cell"])


def grid(centering, *axes, periodic=()):
    """Each axis is (low, high, intervals), x first. Gives the options and the coordinates."""
    lines = []
    for i, (low, high, n) in enumerate(axes):
        marks = np.linspace(low, high, n + 1)
        nodes = marks[:-1] if i in periodic else marks
        lines.append(nodes if centering == "node" else (marks[1:] + marks[:-1]) / 2)
    options = {
        "centering": centering,
        "origin": [low for low, _, _ in axes],
        "length": [high - low for low, high, _ in axes],
    }
    return options, np.meshgrid(*lines[::-1], indexing="ij")[::-1]


def solved(result):
    assert result.status in ("converged", "rounding_floor")
    assert result.iterations <= 35
    return result


def is_second_order(error, n, limit):
    coarse, fine = abs(error(n)), abs(error(2 * n))
    assert fine < limit
    assert coarse > 3.3 * fine


def gaussian(r, width=0.22):
    return np.exp(-((r / width) ** 2)) / (math.pi**1.5 * width**3), erf(r / width) / (4 * np.pi * r)


@both_centrings
def test_a_gaussian_charge_in_space(centering):
    def error(n):
        box, (x, y, z) = grid(centering, *[(-1, 1, n)] * 3)
        f, exact = gaussian(np.sqrt((x - 0.1) ** 2 + (y + 0.05) ** 2 + (z - 0.123) ** 2))
        result = solved(mg_gpu.solve(f, bc=("open", 300), **box))
        assert sum(result.flux.values()) == pytest.approx(-1, 1e-6)
        return abs(result.u - 300 - exact).max()

    is_second_order(error, 24, 1.6e-3)


@both_centrings
def test_a_gaussian_charge_in_r_z_and_its_flux_through_each_face(centering):
    def error(n):
        box, (r, z) = grid(centering, (0, 1, n), (-1, 1, 2 * n))
        f, exact = gaussian(np.hypot(r, z - 0.201), 0.15)
        result = solved(mg_gpu.solve(f, bc="open", coordinates="cylindrical", **box))
        solid_angle = (1 - 0.799 / math.hypot(1, 0.799)) / 2
        assert result.flux["yhi"] == pytest.approx(-solid_angle, 8 / n**2)
        return abs(result.u - exact).max()

    is_second_order(error, 64, 3e-4)


@both_centrings
@pytest.mark.parametrize("shift", [0, 4])
def test_a_spheres_capacitance_is_screened_by_a_shift(centering, shift):
    def error(n):
        box, (x, y, z) = grid(centering, *[(-1, 1, n)] * 3)
        ball = {"ball": np.sqrt((x - 0.1) ** 2 + y**2 + z**2) - 0.6}
        found = solved(mg_gpu.capacitance(conductors=ball, shift=shift, bc="open", **box))
        return found.maxwell[0, 0] / (4 * math.pi * 0.6 * (1 + 0.6 * shift**0.5)) - 1

    is_second_order(error, 20, 1.5e-3 if shift else 9e-4)


@both_centrings
@pytest.mark.parametrize("shift", [0, 4])
def test_a_sphere_in_spherical_coordinates_tends_to_the_far_value(centering, shift):
    def error(n):
        box, (r, angle) = grid(centering, (1, 1.5, n), (0, math.pi, 2 * n))
        a = shift**0.5
        monopole = np.exp(-a * (r - 1)) / r
        dipole = monopole * (a + 1 / r) / (a + 1) * np.cos(angle)
        bc = {"all": ("open", 5), "xlo": 6 + np.cos(angle)}
        result = solved(
            mg_gpu.solve(
                5 * shift, shift=shift, bc=bc, coordinates="spherical", shape=r.shape, **box
            )
        )
        return abs(result.u - 5 - monopole - dipole).max()

    is_second_order(error, 64, 5e-5)


@both_centrings
def test_two_spheres_have_lekners_capacitances(centering):
    box, (r, z) = grid(centering, (0, 0.025, 128), (-0.05, 0.05, 512))
    spheres = {"small": np.hypot(r, z + 0.03) - 0.01, "large": np.hypot(r, z - 0.02) - 0.02}
    options = {"k": 8.8541878128e-12, "bc": "open", "coordinates": "cylindrical", **box}
    solver = mg_gpu.Solver(r.shape, conductors=spheres, **options)
    found = solved(solver.capacitance())
    lekner = 1e-12 * np.array([[1.230518, -0.4945668], [-0.4945668, 2.431543]])
    assert found.names == ["small", "large"]
    assert found.maxwell == pytest.approx(lekner, rel=1e-4, abs=0)
    one_way = solver.solve(potential={"small": 1}).conductors["large"].charge
    other_way = solver.solve(potential={"large": 1}).conductors["small"].charge
    assert one_way == pytest.approx(other_way, rel=1e-7, abs=0)


def wires(centering, n):
    box, (x, y) = grid(centering, *[(-1, 1, n)] * 2)
    pair = {"a": np.hypot(x - 0.5, y) - 0.3, "b": np.hypot(x + 0.5, y) - 0.3}
    return mg_gpu.Solver(x.shape, conductors=pair, bc="open", **box)


@both_centrings
def test_two_wires_in_the_plane(centering):
    def error(n):
        found = solved(wires(centering, n).capacitance())
        assert found.mutual[0, 0] == 0
        return found.mutual[0, 1] * math.acosh(1 / 0.6) / math.pi - 1

    is_second_order(error, 256, 1.2e-5)


def test_wires_that_both_float_need_opposite_charges():
    solver = wires("node", 256)
    found = solved(solver.solve(charge={"a": 1, "b": -1})).conductors
    assert found["b"].potential == 0
    assert found["a"].potential == pytest.approx(math.acosh(1 / 0.6) / math.pi, 5e-5)
    with pytest.raises(ValueError, match=r"nothing fixes the potential .* 0\.5 is left over"):
        solver.solve(charge={"a": 1, "b": -0.5})


def test_a_charge_over_an_endless_substrate_has_an_image():
    def error(n):
        box, (x, y, z) = grid("cell", *[(-1, 1, n)] * 3)
        f, direct = gaussian(np.sqrt(x**2 + y**2 + (z - 0.25) ** 2), 0.2)
        image = 1 / (4 * np.pi * np.sqrt(x**2 + y**2 + (z + 1.25) ** 2))
        exact = np.where(z > -0.5, direct - 0.6 * image, 0.4 * direct)
        result = solved(mg_gpu.solve(f, k=np.where(z > -0.5, 1, 4.0), bc="open", **box))
        return abs(result.u - exact).max()

    is_second_order(error, 24, 2.1e-3)


@both_centrings
def test_a_grounded_face_goes_on_as_a_plane(centering):
    def error(n):
        box, (x, y, z) = grid(centering, *[(-1, 1, n)] * 3)
        f, direct = gaussian(np.sqrt(x**2 + y**2 + (z - 0.01) ** 2))
        image = 1 / (4 * np.pi * np.sqrt(x**2 + y**2 + (z + 2.01) ** 2))
        result = solved(mg_gpu.solve(f, bc={"all": "open", "zlo": 2}, **box))
        assert result.flux["zlo"] == pytest.approx(-4 * math.asin(1 / 2.0201) / math.tau, 4 / n**2)
        return abs(result.u - 2 - direct + image).max()

    is_second_order(error, 24, 1.6e-3)


@both_centrings
def test_periodic_in_x_and_open_in_y_on_an_uneven_grid(centering):
    def error(n):
        marks = np.sinh(np.linspace(0, 1.5, n + 1)) / 10
        box, (x, _) = grid(centering, (0, 1, n), (0, 1, n), periodic=[0])
        y = (marks if centering == "node" else (marks[1:] + marks[:-1]) / 2)[:, None]
        bc = {"x": "periodic", "ylo": 1 + np.sin(math.tau * x[0]), "yhi": "open"}
        result = solved(mg_gpu.solve(bc=bc, grid_y=marks, shape=x.shape, **box))
        return abs(result.u - 1 - np.sin(math.tau * x) * np.exp(-math.tau * y)).max()

    is_second_order(error, 64, 3e-5)


@both_centrings
def test_in_the_plane_u_stays_bounded_and_a_net_source_is_removed(centering):
    def potential(r):
        return -(np.log(r**2) + exp1((r / 0.15) ** 2)) / (4 * np.pi)

    box, (x, y) = grid(centering, *[(-1, 1, 256)] * 2)
    left, right = np.hypot(x + 0.301, y), np.hypot(x - 0.301, y)
    plus, minus = (np.exp(-((r / 0.15) ** 2)) / (np.pi * 0.15**2) for r in (left, right))
    result = solved(mg_gpu.solve(plus - minus, bc="open", **box))
    assert abs(result.u - potential(left) + potential(right)).max() < 7e-5
    with pytest.warns(mg_gpu.NetSourceWarning, match="size 0.25 was taken"):
        mg_gpu.solve(plus, bc="open", **box)


@both_centrings
@pytest.mark.parametrize("background", [0, 1e7])
def test_a_floating_shell_in_a_cable(centering, background):
    def error(n):
        box, (x, y) = grid(centering, *[(-1, 1, n)] * 2)
        r = np.hypot(x, y)
        parts = {"core": r - 0.2, "shell": abs(r - 0.5) - 0.1, "sheath": 0.9 - r}
        held = {"core": background + 1, "sheath": background}
        result = mg_gpu.solve(conductors=parts, potential=held, charge={"shell": 0}, **box)
        found = solved(result).conductors
        assert found["core"].charge == pytest.approx(-found["sheath"].charge, 2e-5)
        return found["shell"].potential - background - math.log(1.5) / math.log(3)

    is_second_order(error, 128, 3e-5)


@both_centrings
@pytest.mark.parametrize("inner", [0, 0.4])
def test_harmonic_functions_on_a_disc_and_an_annulus(centering, inner):
    def harmonic(r, angle):
        regular = 1 + r * np.cos(angle) + r**3 * np.sin(3 * angle)
        return regular + (np.log(r) + np.sin(2 * angle) / r**2 / 9 if inner else 0)

    def error(n):
        box, (r, angle) = grid(centering, (inner, 1, n), (0, math.tau, 4 * n), periodic=[1])
        bc = {"xlo": harmonic(inner or 1, angle[:, 0]), "xhi": harmonic(1, angle[:, 0])}
        result = solved(mg_gpu.solve(bc=bc, coordinates="polar", shape=r.shape, **box))
        assert result.flux["xhi"] == pytest.approx(math.tau * bool(inner), abs=3 / n**2)
        return abs(result.u - harmonic(r, angle)).max()

    is_second_order(error, 32, 4e-4)


@both_centrings
def test_a_ring_of_polar_space_that_is_open_on_all_sides(centering):
    def error(n):
        axes = (0.3, 1.7, n), (0, math.tau, 4 * n), (-0.7, 0.7, n)
        box, (r, angle, z) = grid(centering, *axes, periodic=[1])
        f, exact = gaussian(np.sqrt(r**2 - 2 * r * np.cos(angle - 0.01) + 1 + z**2), 0.2)
        result = solved(mg_gpu.solve(f, bc="open", coordinates="polar", **box))
        return abs(result.u - exact).max()

    is_second_order(error, 16, 3e-3)


def test_the_unit_cube_by_extrapolation():
    """Its edges leave an error of order 4/3."""

    def capacitance(n):
        cube = np.pad(np.ones((n + 1,) * 3, np.uint8), 2)
        return solved(mg_gpu.capacitance(conductors=cube, length=1 + 4 / n, bc="open")).maxwell

    coarse, fine = capacitance(32), capacitance(64)
    limit = fine + (fine - coarse) / (2 ** (4 / 3) - 1)
    assert limit.item() / (4 * math.pi) == pytest.approx(0.660678, 2e-4)


def test_a_body_on_an_open_face_ends_there_and_a_long_screening_length_warns():
    labels = np.zeros((17, 17, 17), int)
    labels[:9, 6:11, 6:11] = 1000
    with pytest.warns(mg_gpu.GeometryWarning, match="touches an open face"):
        touching = mg_gpu.capacitance(conductors=labels, bc="open", length=16)
    within = mg_gpu.capacitance(conductors=np.roll(labels, 4, 0), bc="open", length=16)
    assert touching.names == [1000]
    assert touching.maxwell == pytest.approx(within.maxwell, 1e-2)
    with pytest.warns(mg_gpu.GeometryWarning, match="screening length"):
        mg_gpu.solve(1, shape=(20, 20), shift=1e-6, bc="open")


def test_the_preconditioner_of_open_space_is_symmetric():
    inverse = mg_gpu.Solver((9, 10, 11), bc="open").aspreconditioner()
    a, b = np.random.default_rng(1).random((2, 990))
    assert a @ (inverse @ b) == pytest.approx(b @ (inverse @ a), 1e-10)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"potential": {"c": 1}}, "no conductor is named 'c'; there are 'a', 'b'"),
        ({"potential": {"a": 1}, "charge": {"a": 1}}, "both a potential and a charge"),
        ({"charge": {"a": math.nan}}, "must be finite"),
        ({"conductors": {"a": np.eye(9) > 0, "b": np.eye(9, k=1) > 0}}, "'a' overlaps or touches"),
        ({"conductors": {"a": np.ones((9, 9))}}, "'a' holds no point"),
        ({"conductors": {"a": np.eye(9, dtype=int)}}, "bool mask, or a level set"),
        ({"conductors": {"a": np.eye(9)}}, "bool mask, or a level set"),
        ({"conductors": np.eye(9) / 2}, "whole numbers"),
        ({"conductors": np.zeros((9, 9))}, "from 1 to 254"),
        ({"coordinates": "polar", "length": (1, 360)}, "in radians"),
        ({"coordinates": "polar", "length": (1, 1), "bc": "open"}, "cannot be open"),
    ],
)
def test_bad_input_is_named(options, cause):
    pair = {"a": np.eye(9, k=2) > 0, "b": np.eye(9, k=-2) > 0}
    with pytest.raises(ValueError, match=cause):
        mg_gpu.solve(**{"conductors": pair, **options})
