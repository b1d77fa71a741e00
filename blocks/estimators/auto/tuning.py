"""Every tuned constant of `auto`. docs/accuracy.md says which measurements chose them.

Each is a standard deviation unless it says otherwise. Currents are in multiples of 1C, and
voltages are those of a 4 V cell, so they suit any size. A drift is a random walk over one
capacity's throughput.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The sensor and the cell.
    bias: float = 0.011
    bias_drift: float = 1e-5
    """In one second."""
    soc_drift: float = 0.005
    self_discharge: float = 1e-8
    """Of the SOC in each second asleep, or 2.6 % a month. It is assumed, not tuned."""
    gain: float = 0.016
    aged_gain: float = 0.22
    new_odds: float = 14.0
    """The odds that the capacity is within `gain` of the stated one, against `aged_gain`."""
    gain_drift: float = 0.006
    ohmic: float = 0.14
    polarisation: float = 0.03
    resistance_drift: float = 0.025
    temperature: float = 21.0
    """In K, if it is neither measured nor set. It acts through the two resistances."""

    # The voltage's errors. `fast` and `slow` are multiples of the cell's voltage_error.
    fast: float = 5.0
    """It holds at 1C. Its variance is in proportion to the current plus `idle`."""
    idle: float = 0.15
    fast_time: float = 2.0
    """In s."""
    white_per_drop: float = 0.27
    white_per_misfit: float = 4.4
    white_per_curvature: float = 8.0
    slow: float = 0.42
    slow_per_misfit: float = 0.5
    slow_per_kelvin: float = 0.00043
    slow_per_polarisation: float = 0.037
    slow_per_ohmic: float = 0.006
    """In V. The further the cell is from what was fitted, the less the model is trusted."""
    slow_span: float = 0.3
    """The throughput over which the slow error is correlated."""

    # Where the ends of the SOC lie, which depends on the test that defines them.
    full: float = 0.001
    empty: float = 0.009
    ends_per_fade: float = 0.05
    """These two only widen `soc_std`."""

    # The innovations.
    window: float = 55.0
    """How long they are remembered, in s."""
    divergence: float = 0.85
    """The mean residual, in its usual sizes, beyond which the filter is taken to have diverged."""
    divergence_drift: float = 0.0012
    """Of the SOC and the gain in one second, while it has."""

    # The time before the first sample.
    full_odds: float = 0.22
    """That the cell is full, against every other SOC together."""
    rested_odds: float = 4.0
    rested_current: float = 0.14
    just_loaded_odds: float = 0.34
    """The odds that it had rested, the first current that halves them, and the least odds."""
    usual_load: float = 1.1
    usual_load_time: float = 18.0
    """The load that is assumed, and how many seconds of the load since count as much."""
    past_load: float = 0.49
    past_direction: float = 0.95
