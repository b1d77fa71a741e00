import platform
import re
from types import SimpleNamespace

import numpy as np
import pytest

import cellwire
from cellwire.blocks.estimators.particle.filters import Pf
from cellwire.blocks.estimators.particle.resampling import SCHEMES, choose_ancestors
from cellwire.blocks.estimators.particle.weights import exponential
from cellwire.solver.native.backend import host
from cellwire.solver.native.build import Build
from cellwire.solver.planning.plan import make_plan
from support import estimation


def copies(scheme, weights, rng):
    draws = rng.random(len(weights) + 1)
    random = SimpleNamespace(uniform_at=draws.__getitem__, skip=lambda count: None)
    parents = np.zeros(len(weights) + 1, dtype=int)
    choose_ancestors(
        SCHEMES.index(scheme), np.array(weights), parents, np.zeros(len(weights)), random
    )
    return np.bincount(parents[:-1], minlength=len(weights))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_mean_copies_are_n_times_the_weights(scheme):
    rng = np.random.default_rng(1)
    counts = [copies(scheme, [0.4, 0.3, 0.2, 0.1], rng) for _ in range(4000)]
    assert np.mean(counts, axis=0) == pytest.approx([1.6, 1.2, 0.8, 0.4], abs=0.05)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_scheme_keeps_its_bounds_on_the_copies(scheme):
    rng = np.random.default_rng(2)
    below, above = {"systematic": (1, 1), "stratified": (2, 2), "residual": (1, 99)}.get(
        scheme, (99, 99)
    )
    for _ in range(200):
        weights = rng.exponential(size=rng.integers(2, 30)) ** 3 * 7.0
        weights[rng.random(len(weights)) < 0.3] = 0.0
        weights[rng.integers(len(weights))] += 0.1
        counts, due = copies(scheme, weights, rng), len(weights) * weights / weights.sum()
        assert len(counts) == counts.sum() == len(weights)
        assert not counts[weights == 0].any()
        assert ((counts - due > -below) & (counts - due < above)).all()


def test_exponential_matches_the_real_one():
    values = np.append(-np.geomspace(1e-9, 299, 2000), 0.0)
    assert np.allclose([exponential(value) for value in values], np.exp(values), 1e-12, 0)
    assert 0 < exponential(-np.inf) < 1e-100


def with_ess(**estimator):
    return estimation(estimator).wire("filter.ess -> scope.ess")


@pytest.mark.parametrize("kind", ["pf", "apf"])
def test_particles_that_are_all_far_from_the_truth_keep_finite_weights(kind):
    result = with_ess(type=kind, soc0=0.2, p0=1e-6, r=1e-6, q=1e-5).run()
    assert all(np.isfinite(result[name]).all() for name in result)
    assert (result["scope.ess"] >= 1).all()
    assert result["scope.predicted"][-1] == pytest.approx(result["scope.voltage"][-1], abs=0.03)


def test_effective_sample_size_collapses_unless_it_resamples():
    never, often = (with_ess(type="pf", threshold=t).run()["scope.ess"] for t in (0.0, 0.5))
    assert never[-1] < 100
    assert 500 < np.median(often) < often.max() <= 1000


def test_apf_that_never_resamples_is_the_pf():
    pf, apf = (with_ess(type=kind, threshold=0).run() for kind in ("pf", "apf"))
    assert np.array_equal(pf["scope.estimate"], apf["scope.estimate"])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_resampling_compiles_to_what_the_interpreter_does(scheme):
    estimator = {"type": "apf", "particles": 21, "resampling": scheme, "threshold": 1}
    diagram = estimation(estimator, duration=6)
    assert np.array_equal(diagram.run()["scope.estimate"], diagram.run(jit=False)["scope.estimate"])


@pytest.mark.parametrize("kind", ["pf", "apf"])
def test_published_settings_are_coulomb_counting_with_resampling_noise(kind):
    load = {"type": "dst", "peak": 8.28}
    diagram = estimation({"type": kind, "preset": "liu2019"}, "liu2019", 1.0, load, duration=3600)

    def rmse(**changes):
        runs = [{"seed": seed, "cell.stop_at_limits": False, **changes} for seed in range(12)]
        return np.mean([diagram.run(run).metrics["score.rmse"] for run in runs])

    assert rmse() == pytest.approx(0.034, abs=0.015)
    assert rmse(**{"filter.resampling": "systematic"}) == pytest.approx(0.0075, abs=0.004)
    assert rmse(**{"filter.soc0": 0.8}) == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize("particles", [0, 1, 10**8, 2.5])
def test_an_impossible_number_of_particles_is_refused(particles):
    with pytest.raises(cellwire.InputError, match="'particles'"):
        estimation({"type": "pf", "particles": particles}).check()


@pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64") or "+avx2" not in host()[2],
    reason="it reads AVX2 assembly",
)
def test_random_numbers_the_cell_and_the_weights_are_vectorised_across_particles():
    plan = make_plan(estimation({"type": "pf"}).definition.assemble().network, record=False)
    assembly = Build(plan, 1).assembly(Pf.output)
    assert re.search(r"vpsrlq\s+\$30.*[yz]mm", assembly)  # the generator's hash
    assert re.search(r"vcvttpd2dq\w*\s.*[yz]mm", assembly)  # a table's row
    assert re.search(r"vpsllq\s+\$52.*[yz]mm", assembly)  # the exponential's power of two


@pytest.mark.parametrize("kind", ["pf", "apf"])
def test_on_its_defaults_an_outlier_does_not_collapse_the_cloud(kind):
    outliers = {"volts.outlier_rate": 0.02, "volts.outlier_size": 1.0}
    careful, textbook = (with_ess(type=kind, r=r).run(outliers) for r in (None, 2.5e-5))
    assert textbook["scope.ess"].min() < 5
    assert careful["scope.ess"].min() > 50
    assert abs(careful["scope.estimate"][-1] - careful["scope.truth"][-1]) < 0.005
