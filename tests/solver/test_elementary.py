import math

import numpy as np
import pytest

from cellwire.solver.contract.elementary import simd_exp, simd_log

_random = np.random.default_rng(0)
POWERS = (_random.uniform(-708, 709, 4000) / 10.0 ** _random.integers(0, 9, 4000)).tolist()


def test_exp_is_right_to_two_units_in_the_last_place():
    for x in [*POWERS, -708.0, 709.0]:
        assert abs(simd_exp(x) - math.exp(x)) <= 2 * math.ulp(math.exp(x))


def test_log_is_right_to_two_units_in_the_last_place():
    for x in [*map(math.exp, POWERS), 2.3e-308, 1.7e308]:
        assert abs(simd_log(x) - math.log(x)) <= 2 * math.ulp(math.log(x))


def test_exp_and_log_are_exact_where_a_rested_cell_reads_them():
    assert (simd_exp(0.0), simd_exp(-0.0), simd_log(1.0)) == (1.0, 1.0, 0.0)


def test_exp_saturates_and_passes_nan_on():
    assert [*map(simd_exp, (-math.inf, -800.0, 800.0, math.inf))] == [0, 0, math.inf, math.inf]
    assert math.isnan(simd_exp(math.nan))


@pytest.mark.parametrize("x", [0.0, -1.0, 1e-320, math.inf, -math.inf, math.nan])
def test_log_outside_its_range_is_nan(x):
    assert math.isnan(simd_log(x))
