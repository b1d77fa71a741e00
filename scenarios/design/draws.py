"""Random values for parameters: points in the unit cube, mapped by each one's inverse CDF."""

import math
import warnings
from collections.abc import Mapping

import numpy as np

from cellwire.scenarios.design.format import Distribution, ScenarioFile
from cellwire.solver.contract.streams import stream_key
from cellwire.solver.contract.values import Array


def draw(file: ScenarioFile, seed: int) -> dict[str, Array]:
    """The values of each random parameter. The order in which they are written changes none."""
    if not file.draws:
        return {}
    uniforms = _unit_samples(sorted(file.random), file.draws, file.sampling, seed)
    return {name: _inverse_cdf(each, uniforms[name]) for name, each in file.random.items()}


def _unit_samples(names: list[str], count: int, sampling: str, seed: int) -> Mapping[str, Array]:
    def generator(name: str) -> np.random.Generator:
        return np.random.default_rng(stream_key(seed, f"draws of {name}", 0) % 2**64)

    if sampling == "random":
        return {name: generator(name).random(count) for name in names}
    from scipy.stats import qmc

    sampler = qmc.Sobol if sampling == "sobol" else qmc.LatinHypercube
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")  # best at a power of two
        points = sampler(len(names), rng=generator(sampling)).random(count)
    return dict(zip(names, points.T, strict=True))


def _inverse_cdf(distribution: Distribution, uniforms: Array) -> Array:
    if distribution.uniform:
        low, high = distribution.uniform
        return low * (1 - uniforms) + high * uniforms
    if distribution.log_uniform:
        low, high = distribution.log_uniform
        return np.exp(math.log(low) * (1 - uniforms) + math.log(high) * uniforms).clip(low, high)
    from scipy.stats import truncnorm

    assert distribution.normal
    mean, std = distribution.normal
    low = -math.inf if distribution.min is None else distribution.min
    high = math.inf if distribution.max is None else distribution.max
    cut = truncnorm((low - mean) / std, (high - mean) / std, mean, std)
    return np.asarray(np.clip(cut.ppf(np.maximum(uniforms, 2.0**-53)), low, high))
