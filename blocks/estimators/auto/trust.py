"""How far `auto` trusts each thing. The values were chosen on measured drives (docs/accuracy.md).

Currents are in multiples of 1C and voltages are those of a 4 V cell, so they suit any size.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Trust:
    # Standard deviations of what may be wrong with the sensor and the cell.
    bias: float = 0.015
    bias_drift: float = 1e-5
    """In one second."""
    counting: float = 0.003
    """Of the SOC, as a whole capacity passes."""
    ohmic: float = 0.1
    polarisation: float = 0.04
    kelvin: float = 12.0
    given_kelvin: float = 4.0
    """Of a temperature that is not measured: without, and with, the parameter `temperature`."""
    kelvin_drift: float = 0.008
    """How far that strays in one second, as a share of the above."""
    capacity: float = 0.015
    own_doubt: float = 0.7
    own_drift: float = 0.3
    """These two multiply the `std` and `drift` that the cell model gives its states."""

    # The voltage's errors. Each is a share of the cell's voltage_error, and a share of the
    # misfit seen lately, which takes over where the cell is far from where it was fitted.
    white: float = 0.5
    white_seen: float = 1.4
    white_drop: float = 0.15
    """A share of the instant drop: current and voltage are never sampled quite together."""
    brief: float = 4.0
    brief_seen: float = 1.0
    lasting: float = 0.6
    lasting_seen: float = 0.25
    lasting_floor: float = 0.002
    loaded: float = 0.03
    """A share of the drop that the sustained current makes across R0."""
    unknown_error: float = 0.003
    """Stands in for a voltage_error that the cell does not give."""
    outlier: float = 4.0
    """A sample counts as if it were at most this many standard deviations out."""

    # How long things last: in s, or in the share of the capacity that passes.
    brief_time: float = 10.0
    lasting_time: float = 36000.0
    lasting_soc: float = 0.2
    loaded_soc: float = 0.1
    resistance_soc: float = 0.5
    seen_time: float = 100.0
    sustained_time: float = 300.0
    lean_time: float = 30.0

    # The start. Odds are against those of a cell that was being discharged.
    rested: float = 1.0
    just_started: float = 0.05
    """That it was rested, though the first sample has a current."""
    charging: float = 0.3
    just_stopped: float = 0.01
    """That it was being charged, though the first sample is not."""
    calm: float = 0.02
    """The share of the brief error's variance that a rested cell starts with."""
    full: float = 0.3
    full_std: float = 0.002
    usual_load: float = 0.6
    load_spread: float = 0.7
    """How far the load before the start may be from `usual_load`, as a share of it."""
    ripple: float = 1.5
    ripple_time: float = 100.0
    """The further spread of whatever settles within this time, and so follows a drive's peaks."""
    past_time: float = 200.0
    past_std: float = 0.15
    past_share: float = 0.3
    past_growth: float = 3.0
    """After `past_time`, and twice more at times `past_growth` apart, the load before the start
    is taken to be like the mean load since."""

    restart_time: float = 40.0
    restart_kelvin: float = 8.0
    """If the cell then seems this much colder than was assumed, the start is supposed afresh."""
    lost: float = 3.0
    lost_time: float = 200.0
    lost_std: float = 0.3
    """If the voltage stays this many times its usual error to one side, charge has passed unseen.
    It starts afresh, this unsure."""

    evidence: float = 2.0
    """How much a hypothesis loses when its predictions lean one way."""
    merging: float = 0.1
    """Two hypotheses merge when their SOCs' squared distance is this share of their variance."""


TRUST = Trust()
