"""What `auto` loses when each of its parts is left out."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from cellwire.blocks.estimators.auto.block import Auto
from soc.trials import Score, Trial, score

_NONE, _ENDLESS = 1e-6, 1e6
PARTS = {
    "learning the capacity": {"aged_gain": _NONE, "gain_drift": 0.0, "divergence_drift": 0.0},
    "the odds that the capacity is as stated": {"new_odds": 0.0},
    "learning the resistances": {"ohmic": 0.0, "polarisation": 0.0, "resistance_drift": 0.0},
    "the sensor's bias": {"bias": 0.0, "bias_drift": 0.0},
    "the fast error": {"fast": 0.0},
    "the slow error": {"slow": 0.0, "slow_per_misfit": 0.0},
    "less trust in an unlike cell": {"slow_per_polarisation": 0.0, "slow_per_ohmic": 0.0},
    "less trust at untested temperatures": {"slow_per_kelvin": 0.0},
    "noise that follows the drop": {"white_per_drop": 0.0},
    "noise that follows the innovations": {"white_per_misfit": 0.0},
    "noise that follows the OCV's curvature": {"white_per_curvature": 0.0},
    "the test for divergence": {"divergence": _ENDLESS},
    "the load before the start": {"just_loaded_odds": _ENDLESS**3},
    "the odds that it had rested": {"just_loaded_odds": 0.0, "rested_odds": _NONE},
    "the bound at full": {"full": _ENDLESS},
    "the doubt about full and empty": {"empty": 0.0, "ends_per_fade": 0.0},
}
"""The constants that switch each off."""


def scores_without(part: str, rows: Mapping[str, list[Trial]]) -> dict[str, Score]:
    whole = Auto.tuning
    Auto.tuning = replace(whole, **PARTS.get(part, {}))
    try:
        return {name: score(trials) for name, trials in rows.items()}
    finally:
        Auto.tuning = whole


def losses(rows: Mapping[str, list[Trial]]) -> Iterator[list[str]]:
    """For each part, the row whose error grows most, and the most that any loses of its band."""
    whole = scores_without("", rows)
    for part in PARTS:
        found = scores_without(part, rows)
        # A tenth of a point keeps the nearly exact rows from leading.
        name = max(rows, key=lambda row: (found[row].mean + 0.1) / (whole[row].mean + 0.1))
        least = min(rows, key=lambda row: found[row].within - whole[row].within)
        error = f"{whole[name].mean:.2f} → {found[name].mean:.2f}"
        band = f"{whole[least].within:.0f} → {found[least].within:.0f} %"
        yield [part, *([name, error] if found[name].mean > whole[name].mean else ["", ""]), band]
