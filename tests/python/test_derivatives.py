"""mg_gpu.jax and mg_gpu.torch, against differences of plain solves and against identities."""

import subprocess
import sys
import types

import mg_gpu
import numpy as np
import pytest
from mg_gpu import _core
from random_calls import RandomCall

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::mg_gpu.NetSourceWarning", "ignore::mg_gpu.GeometryWarning"),
]
RANDOM = np.random.default_rng(1)
F, K, WEIGHTS = RANDOM.uniform(0.5, 2, (3, 20, 24))


@pytest.fixture
def jax():
    module = pytest.importorskip("jax")
    module.config.update("jax_enable_x64", True)
    return module


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture(params=["jax", "torch"])
def framework(request):
    """`gradient(function, values)` takes a dict of NumPy arrays, and gives one."""
    module = request.getfixturevalue(request.param)

    def by_jax(function, values):
        return {n: np.asarray(g) for n, g in module.jit(module.grad(function))(values).items()}

    def by_torch(function, values):
        tensors = {n: module.tensor(v, requires_grad=True) for n, v in values.items()}
        function(tensors).backward()
        return {n: tensor.grad.numpy() for n, tensor in tensors.items()}

    ours = getattr(mg_gpu, request.param)
    ours.release()
    is_jax = request.param == "jax"
    return types.SimpleNamespace(
        solve=ours.solve,
        gradient=by_jax if is_jax else by_torch,
        array=module.numpy.asarray if is_jax else module.tensor,
        failure=module.errors.JaxRuntimeError if is_jax else (mg_gpu.NotSolvedError, ValueError),
    )


@pytest.fixture
def counts(monkeypatch):
    counted = {"set-ups": 0, "solves": 0}

    class Counting(_core.Solver):
        def __init__(self, *arguments):
            counted["set-ups"] += 1
            super().__init__(*arguments)

        def update(self, *arguments):
            counted["set-ups"] += 1
            super().update(*arguments)

        def solve(self, *arguments):
            counted["solves"] += 1
            return super().solve(*arguments)

    monkeypatch.setattr(_core, "Solver", Counting)
    return counted


def plain_solution(case):
    return lambda values: mg_gpu.solve(**case.options(values)).u


def check_gradients(framework, case):
    weights = case.random.standard_normal(case.shape)
    gradients = framework.gradient(
        lambda values: (framework.solve(**case.options(values)) * framework.array(weights)).sum(),
        case.values,
    )
    for name, direction in case.direction().items():
        change = case.difference(plain_solution(case), {name: direction}) * weights
        error = abs(np.sum(gradients[name] * direction) - change.sum())
        assert error < 1e-6 * np.abs(change).sum() + 1e-6, name


@pytest.mark.parametrize("seed", range(8))
def test_gradients_are_those_of_differences(framework, seed):
    check_gradients(framework, RandomCall(seed))


@pytest.mark.parametrize("framework", ["torch"], indirect=True)
@pytest.mark.parametrize("seed", range(8, 120))
def test_many_more_where_nothing_has_to_be_compiled(framework, seed):
    check_gradients(framework, RandomCall(seed))


@pytest.mark.parametrize("seed", range(200, 204))
def test_jvp_and_hessian_products(jax, seed):
    case = RandomCall(seed)
    direction = case.direction()

    def solution(values):
        return mg_gpu.jax.solve(**case.options(values))

    u, tangent = jax.jvp(solution, [case.values], [direction])
    assert np.array_equal(u, plain_solution(case)(case.values))
    change = case.difference(plain_solution(case), direction)
    assert np.abs(tangent - change).max() < 1e-6 * np.abs(change).max()

    gradient = jax.jit(jax.grad(lambda values: (solution(values) ** 2).sum()))
    product = jax.jvp(gradient, [case.values], [direction])[1]["f"]
    change = case.difference(lambda values: gradient(values)["f"], direction)
    assert np.abs(product - change).max() <= 1e-6 * np.abs(change).max()


def test_pytorchs_own_checks_to_the_second_order(torch):
    def solution(f, k, g):
        bc = {"all": ("robin", 2.0, g), "xlo": g, "yhi": "open"}
        return mg_gpu.torch.solve(f, k=k, bc=bc, centering="cell", tol=1e-13)

    torch.manual_seed(1)
    inputs = [torch.tensor(a, requires_grad=True) for a in (F[:3, :4], K[:3, :4], np.array(0.3))]
    # PyTorch's own step of 1e-6 would magnify the solves' errors to 1e-7.
    assert torch.autograd.gradcheck(solution, inputs, eps=1e-4, atol=1e-8, rtol=1e-6)
    assert torch.autograd.gradgradcheck(solution, inputs, eps=1e-4, atol=1e-8, rtol=1e-6)


@pytest.mark.parametrize("centering", ["node", "cell"])
def test_the_identities_of_compliance_at_one_set_up_and_two_solves(framework, counts, centering):
    def compliance(values):
        u = framework.solve(values["f"], k=values["k"], centering=centering, tol=1e-12)
        return (values["f"] * u).sum()

    gradients = framework.gradient(compliance, {"f": F, "k": K})
    assert counts == {"set-ups": 1, "solves": 2}
    u = mg_gpu.solve(F, k=K, centering=centering, tol=1e-12).u
    assert gradients["f"] == pytest.approx(2 * u, abs=1e-12)
    assert np.sum(K * gradients["k"]) == pytest.approx(-np.sum(F * u), rel=1e-10)


def test_several_solves_in_one_function_keep_their_levels(framework, counts):
    def loss(values):
        u = values["f"]
        for k in [values["k"], 1 / values["k"]] * 3:
            u = framework.solve(50 * u, k=k, shift=50)
        return u.sum()

    framework.gradient(loss, {"f": F, "k": K})
    assert counts == {"set-ups": 2, "solves": 12}


def test_insulators_sealed_pores_and_unused_nan_leave_gradients_finite(framework):
    k = np.where(np.random.default_rng(2).random(K.shape) < 0.4, 0, K)
    f, bc = np.where(k > 0, F, np.nan), {"all": "neumann", "xlo": 1}

    def loss(solve, array, values):
        return (
            solve(values["f"], k=values["k"], bc=bc, centering="cell", tol=1e-13) * array(WEIGHTS)
        ).sum()

    assert mg_gpu.Solver(k.shape, k=k, bc=bc, centering="cell").info.floating_regions > 3
    gradients = framework.gradient(
        lambda v: loss(framework.solve, framework.array, v), {"f": f, "k": k}
    )
    assert not gradients["k"][k == 0].any()
    assert not gradients["f"][k == 0].any()

    def plain(step):
        values = {"f": f * (1 + step * K), "k": k * (1 + step * F)}
        return loss(lambda f, **options: mg_gpu.solve(f, **options).u, np.asarray, values)

    predicted = np.nansum(gradients["f"] * f * K) + np.sum(gradients["k"] * k * F)
    assert predicted == pytest.approx((plain(1e-5) - plain(-1e-5)) / 2e-5, rel=1e-7)


def test_float32_in_physical_units(framework):
    def mean_pressure(values):
        k = values["permeability"] * 1e-21
        u = framework.solve(values["f"] * 1e-3, k=k, length=1e-6, bc={"xlo": 1e5}, centering="cell")
        assert str(u.dtype).endswith(str(values["f"].dtype))
        return u.mean()

    wide = {"f": F, "permeability": K**8}
    narrow = framework.gradient(mean_pressure, {n: v.astype(np.float32) for n, v in wide.items()})
    for name, expected in framework.gradient(mean_pressure, wide).items():
        assert narrow[name].dtype == np.float32
        assert np.abs(narrow[name] - expected).max() < 1e-5 * np.abs(expected).max()


def test_a_robin_patch_in_open_space(framework):
    a = np.pad(np.ones((2, 3)), 2)
    bc = {"all": ("open", 1), "zlo": ("robin", a, 0)}
    k = RANDOM.uniform(1, 2, (5, 6, 7))
    gradient = framework.gradient(lambda v: framework.solve(k=v["k"], bc=bc).sum(), {"k": k})["k"]
    ahead, behind = (mg_gpu.solve(k=k * (1 + s), bc=bc, tol=1e-13).u.sum() for s in (1e-4, -1e-4))
    assert np.sum(gradient * k) == pytest.approx((ahead - behind) / 2e-4, rel=1e-6)

    def with_patch(values):
        return framework.solve(k=k, bc=bc | {"zlo": ("robin", values["a"], 0)}).sum()

    with pytest.raises(framework.failure, match="0 at the open edges"):
        framework.gradient(with_patch, {"a": a})


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"max_iter": 1}, "ended as max_iterations"), ({"shift": -K}, "the shift is -")],
)
def test_a_failed_solve_surfaces(framework, options, cause):
    with pytest.raises(framework.failure, match=cause):
        framework.gradient(lambda v: (framework.solve(v["f"], k=K, **options) ** 2).sum(), {"f": F})


def test_so_does_one_for_a_gradient(framework):
    with pytest.raises(framework.failure, match="for a derivative ended as max_iterations"):
        framework.gradient(lambda v: framework.solve(v["f"], k=K, max_iter=1).sum(), {"f": 0 * F})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (lambda x: {"length": x}, "length cannot be traced"),
        (lambda x: {"tol": 1e-9 * x}, "tol cannot be traced"),
        (lambda x: {"k": K[1:]}, r"k has shape \(19, 24\)"),
        (lambda x: {"bc": {"xlo": K[0]}}, "g on xlo has shape"),
        (lambda x: {"face_flux": True}, "takes no option 'face_flux'"),
        (lambda x: {"rtol": 1}, "tol="),
    ],
)
def test_bad_input_is_named_at_once(framework, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        framework.gradient(
            lambda v: framework.solve(F, **options(v["x"])).sum(), {"x": np.ones(())}
        )


def test_vmap_and_scan(jax, counts):
    mg_gpu.jax.release()
    ks, levels = np.stack([K, K**2, 1 / K]), np.arange(3.0)

    def loss(k, level):
        return (mg_gpu.jax.solve(F, k=k, bc={"xlo": level}) ** 2).sum()

    together = jax.jit(jax.vmap(jax.grad(loss)))(ks, levels).block_until_ready()
    assert counts == {"set-ups": 3, "solves": 6}
    assert together[2] == pytest.approx(np.asarray(jax.grad(loss)(ks[2], 2.0)), rel=1e-9)
    many = jax.vmap(lambda f: mg_gpu.jax.solve(f, k=K))(ks)
    assert np.array_equal(many, mg_gpu.solve_many(ks, k=K).u)

    def after_steps(k):
        def step(u, _):
            return mg_gpu.jax.solve(9 * u, k=k, shift=9, guess=u, tol=1e-12), None

        return jax.lax.scan(step, F, length=4)[0].sum()

    slope = (after_steps(K + 1e-5) - after_steps(K - 1e-5)) / 2e-5
    assert jax.grad(after_steps)(K).sum() == pytest.approx(float(slope), rel=1e-7)


def test_the_heat_sink(jax, root, tmp_path):
    example = [sys.executable, root / "examples/heat_sink.py", tmp_path / "sink.png", "48"]
    lines = subprocess.check_output(example, text=True).splitlines()
    first, last = (float(line.split()[-2]) for line in (lines[0], lines[-1]))
    assert last < first / 5
