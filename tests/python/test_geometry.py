"""Geometry, and arrays that are float32 or have strides of their own."""

import mg_gpu
import numpy as np
import pytest


@pytest.fixture
def rng():
    """One for each test, so that its numbers do not depend on which tests ran before."""
    return np.random.default_rng(3)


def with_ghosts(values, dtype=np.float32):
    whole = np.pad(values, 1, constant_values=np.nan).astype(dtype)
    return whole, whole[(slice(1, -1),) * values.ndim]


@pytest.mark.filterwarnings("ignore::mg_gpu.GeometryWarning")
@pytest.mark.parametrize("shape", [(9,), (7, 9), (5, 7, 9), (1, 9), (7, 1, 9)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("view", [np.asarray, np.flip, lambda a: a.T.copy().T])
def test_every_array_may_have_strides_and_be_float32(rng, shape, dtype, view):
    def field(sides=shape):
        return view(with_ghosts(rng.random(sides) + 0.5, dtype)[1])

    arrays = {name: field() for name in ("f", "k", "shift", "guess", "exact", "fixed_value")}
    arrays |= {"surface": field() - 0.6, "face_kx": field((*shape[:-1], shape[-1] + 1))}
    a, g = (field(shape[:-1]), field(shape[:-1])) if len(shape) > 1 else (2.0, 3.0)
    packed = {name: np.array(values, float, order="C") for name, values in arrays.items()}
    expected = mg_gpu.solve(
        **packed, bc={"xhi": ("robin", np.array(a, float), np.array(g, float))}, centering="cell"
    )
    whole, out = with_ghosts(np.zeros(shape), dtype)
    result = mg_gpu.solve(**arrays, bc={"xhi": ("robin", a, g)}, centering="cell", out=view(out))
    assert np.array_equal(result.u, expected.u.astype(dtype))
    assert (result.residual, result.error_max) == (expected.residual, expected.error_max)
    assert np.isnan(whole).sum() == whole.size - out.size


def test_they_are_not_copied_on_the_way(rng):
    f = with_ghosts(rng.random((7, 9)))[1]
    assert mg_gpu._arrays.Converter(f.shape, []).field("f", f) is f


def test_broadcast_arrays_and_record_fields_are_read_rightly(rng):
    row = rng.random(9)
    records = np.zeros((7, 9), [("pad", "u1"), ("f", "f8")])
    records["f"] = row
    expected = mg_gpu.solve(np.tile(row, (7, 1)), k=2).u
    for f in (np.broadcast_to(row, (7, 9)), records["f"], records["f"].astype(">f8")):
        assert np.array_equal(mg_gpu.solve(f, k=np.broadcast_to(2.0, (7, 9))).u, expected)


def test_the_result_is_float64_unless_asked(rng):
    f = rng.random((7, 9), np.float32)
    double, single = mg_gpu.solve(f), mg_gpu.solve(f, dtype="float32", face_flux=True)
    assert double.u.dtype == np.float64
    assert single.u.dtype == single.face_flux["y"].dtype == np.float32
    assert np.array_equal(single.u, double.u.astype(np.float32))


def test_a_projection_with_density_on_faces_leaves_no_divergence(rng):
    n = 48
    velocity = {"x": rng.random((n, n + 1)), "y": rng.random((n + 1, n))}
    velocity["x"][:, [0, -1]] = velocity["y"][[0, -1]] = 0
    wholes, fluxes = zip(*(with_ghosts(v) for v in velocity.values()), strict=True)

    def divergence():
        return n * (np.diff(velocity["x"], axis=1) + np.diff(velocity["y"], axis=0))

    before = divergence()
    mg_gpu.solve(
        -before,
        **{f"face_k{a}": with_ghosts(np.where(v > 0.5, 1, 1e-3))[1] for a, v in velocity.items()},
        bc="neumann",
        centering="cell",
        norm="max",
        face_flux=dict(zip("xy", fluxes, strict=True)),
    )
    velocity = {a: velocity[a] + flux for a, flux in zip("xy", fluxes, strict=True)}
    # What is left is the rounding of a cell's four fluxes to float32, and the solver's tolerance.
    x, y = (np.spacing(abs(flux)) / 2 for flux in fluxes)
    rounding = n * (x[:, 1:] + x[:, :-1] + y[1:] + y[:-1])
    assert (abs(divergence()) - rounding).max() < 1e-8 * abs(before).max()
    assert all(np.isnan(whole).sum() == 4 * n + 6 for whole in wholes)


def test_the_package_and_the_program_agree(cli):
    cli.text(
        "--n 17x12 --coordinates cylindrical --grid-x '1+s^2' --origin 0,-2 --rhs 1 "
        "--bc y=periodic --gradient 0,3 --bc xhi=robin:2:1 --out u.npy --out-flux q.npz"
    )
    result = mg_gpu.solve(
        1,
        shape=(12, 17),
        coordinates="cylindrical",
        grid_x=lambda s: 1 + s**2,
        origin=(0, -2),
        bc={"y": "periodic", "xhi": ("robin", 2, 1)},
        gradient=(0, 3),
        face_flux=True,
    )
    assert np.array_equal(result.u, np.load("u.npy"))
    assert all(np.array_equal(result.face_flux[axis], np.load("q.npz")[axis]) for axis in "xy")


@pytest.mark.parametrize(("centering", "shape"), [("node", (3, 5)), ("cell", (2, 4))])
def test_spacing_or_k_on_faces_gives_the_shape(centering, shape):
    grids = {"grid_x": [0, 1, 3, 4, 9], "grid_y": [1, 2, 4]}
    assert mg_gpu.solve(1, **grids, centering=centering).u.shape == shape
    k = np.ones((3, 4) if centering == "node" else (2, 5))
    assert mg_gpu.solve(1, face_kx=k, centering=centering).u.shape == shape


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid_x": range(6)}, r"grid_x has shape \(6,\), but must have shape \(5,\)"),
        ({"grid_y": [0, 2, 1, 3]}, "must increase, but has 1 at index 2"),
        ({"grid_z": [0, 1]}, "2 dimensions"),
        ({"face_ky": np.ones((4, 5))}, r"must have shape \(3, 5\)"),
        ({"face_kx": 1, "kx": 2}, "give one"),
        ({"bc": {"xlo": ("robin", np.ones(5), 0)}}, r"xlo has shape \(5,\)"),
        ({"coordinates": "spherical", "origin": -1}, "negative"),
        ({"gradient": (1, 2, 3)}, "at most 2"),
        ({"dtype": int}, "float64 or float32"),
        ({"dtype": "f4", "out": np.empty((4, 5))}, "but out is float64"),
        ({"face_flux": {"z": np.empty(1)}}, "by x, y"),
        ({"face_flux": {"x": np.empty((4, 5))}}, r"shape \(4, 4\)"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        mg_gpu.solve(np.ones((4, 5)), **options)
