"""Who runs which work, for how many steps, and what Cellwire aims for against each."""

from dataclasses import dataclass, field, replace

from peers.work import SEEDS, STEPS


@dataclass(frozen=True)
class Entry:
    """`function` in peers/with_`tool`.py. Equal entries are timed once."""

    label: str = field(compare=False)
    tool: str
    function: str
    steps: int = STEPS
    seeds: int = 1
    cores: int = 1
    target: float | None = field(default=None, compare=False)
    """The least that its time over Cellwire's should be."""
    tolerance: float = 1e-9
    """How far its answer may lie from Cellwire's."""


@dataclass(frozen=True)
class Contest:
    title: str
    ours: Entry
    peers: tuple[Entry, ...]


_SLOW = STEPS // 20
"""Steps for a peer that would take minutes. It still sees the load change several times."""

_FORMULAS = 1e-5
"""For a peer that evaluates the cell's formulas, where Cellwire interpolates a table."""

_MONTE_CARLO = 2e-3
"""Twice the 9e-4 by which the NumPy particle filter differs from itself with other seeds."""

_BATCH = Entry("Cellwire, one core", "cellwire", "batch", seeds=SEEDS)

CONTESTS = {
    "plant": Contest(
        "Plant, two sensors, UKF, score, scope",
        Entry("Cellwire", "cellwire", "plant"),
        (
            Entry("Numba, by hand", "numba", "plant", target=1 / 1.5),
            Entry("Jaxonomy", "jaxonomy", "plant", target=60),
            Entry("pySimBlocks with filterpy", "pysimblocks", "plant", _SLOW, tolerance=_FORMULAS),
            Entry("PathSim with filterpy", "pathsim", "plant", _SLOW, tolerance=_FORMULAS),
            Entry("bdsim with filterpy", "bdsim", "plant", _SLOW, tolerance=_FORMULAS),
        ),
    ),
    "ekf": Contest(
        "EKF on recorded data",
        Entry("Cellwire", "cellwire", "ekf"),
        (
            Entry("dynamax", "dynamax", "ekf", target=30),
            Entry("filterpy", "filterpy", "ekf", _SLOW, tolerance=_FORMULAS),
        ),
    ),
    "ukf": Contest(
        "UKF on recorded data",
        Entry("Cellwire", "cellwire", "ukf"),
        (
            Entry("dynamax", "dynamax", "ukf", target=10, tolerance=_FORMULAS),
            Entry("filterpy", "filterpy", "ukf", _SLOW, tolerance=_FORMULAS),
        ),
    ),
    "pf": Contest(
        "Particle filter, 1,000 particles",
        Entry("Cellwire", "cellwire", "pf"),
        (
            Entry("particles", "particles", "pf", _SLOW, tolerance=_MONTE_CARLO),
            Entry("NumPy, vectorised", "numpy", "pf", _SLOW, tolerance=_MONTE_CARLO),
        ),
    ),
    "chain": Contest(
        "Chain of 100 gain, sum and delay blocks",
        Entry("Cellwire", "cellwire", "chain"),
        (
            Entry("Jaxonomy", "jaxonomy", "chain", target=200),
            Entry("PathSim", "pathsim", "chain", _SLOW),
        ),
    ),
    "batch": Contest(
        "Batch of seeds, metrics only",
        _BATCH,
        (
            Entry("its own single runs", "cellwire", "single_runs", seeds=32, target=2.5),
            Entry("Jaxonomy under vmap", "jaxonomy", "batch", STEPS // 100, SEEDS, target=1),
            Entry(
                "dynamax under vmap, filter only",
                "dynamax",
                "batch",
                STEPS // 100,
                SEEDS,
                target=1,
                tolerance=_FORMULAS,
            ),
        ),
    ),
    "study": Contest(
        "A fitted cell, four drawn parameters, EKF",
        Entry("Cellwire, one core", "cellwire", "whole_study", 3600, 10_000),
        (
            Entry(
                "Jaxonomy under vmap",
                "jaxonomy",
                "whole_study",
                3600,
                1000,
                target=30,
                tolerance=_FORMULAS,
            ),
        ),
    ),
    "cores": Contest(
        "The same batch on two cores",
        Entry("Cellwire, two cores", "cellwire", "batch_on_two_cores", seeds=SEEDS, cores=2),
        (replace(_BATCH, label="its own batch on one core", target=1.8),),
    ),
}
