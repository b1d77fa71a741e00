"""Every tuned constant of `auto`. docs/accuracy.md says which measurements chose them.

Each is a standard deviation unless it says otherwise. Currents are in multiples of 1C, and
voltages are those of a 4 V cell, so they suit any size. A drift is a random walk over one
capacity's throughput.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The sensor and the cell.
    bias: float = 0.015
    bias_drift: float = 1e-5
    """In one second."""
    soc_drift: float = 0.003
    gain: float = 0.012
    aged_gain: float = 0.17
    new_odds: float = 20.0
    """The odds that the capacity is within `gain` of the stated one, against `aged_gain`."""
    gain_drift: float = 0.0059
    ohmic: float = 0.14
    ohmic_drift: float = 0.045
    polarisation: float = 0.029
    polarisation_drift: float = 0.02
    resistance_per_gain: float = 0.35
    """How far both resistances are expected to grow as the capacity fades."""
    temperature: float = 15.0
    """In K, if it is neither measured nor set. It acts through the two resistances."""

    # The voltage's errors. Those without a unit are multiples of the cell's voltage_error.
    white: float = 1.4
    fast: float = 2.6
    """These two hold at 1C. Their variance is in proportion to the current plus `idle`."""
    idle: float = 0.091
    fast_time: float = 2.5
    """In s."""
    white_per_drop: float = 0.24
    white_per_misfit: float = 3.6
    white_per_curvature: float = 3.6
    slow: float = 0.18
    slow_floor: float = 0.0011
    slow_per_misfit: float = 0.24
    slow_per_fade: float = 0.038
    slow_per_polarisation: float = 0.033
    slow_per_ohmic: float = 0.0094
    """In V. The further the cell is from the one that was fitted, the less the model is trusted."""
    slow_span: float = 0.15
    """The throughput over which the slow error is correlated."""
    empty: float = 0.0073
    empty_per_fade: float = 0.035
    """Of where SOC 0 lies, which depends on the test that defines it. They only widen `soc_std`."""

    # The innovations.
    window: float = 220.0
    """How long they are remembered, in s."""
    divergence: float = 0.6
    """The mean residual, in its usual sizes, beyond which the filter is taken to have diverged."""
    divergence_drift: float = 0.00091
    """Of the SOC and the gain in one second, while it has."""

    # The time before the first sample.
    full_odds: float = 1.2
    """That the cell is full, against every other SOC together."""
    rested_odds: float = 5.0
    rested_current: float = 0.13
    just_loaded_odds: float = 0.1
    """The odds that it had rested, the first current that halves them, and the least odds."""
    usual_load: float = 0.88
    usual_load_time: float = 22.0
    """The load that is assumed, and how many seconds of the load since count as much."""
    past_load: float = 0.3
    past_direction: float = 0.2
    rested_direction: float = 1.3
    """Adds to `past_direction` for a rested cell, whose present load says nothing of its past."""
