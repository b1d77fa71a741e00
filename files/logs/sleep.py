"""Cutting a log's long rests short, so that what plays it need not step through them."""

import numpy as np

from cellwire.files.logs.samples import Samples
from cellwire.solver.contract.values import Array

_KEPT_SECONDS = 2.0


def seconds_asleep(log: Samples, longer_than: float) -> Array:
    """For each interval between rows, the whole seconds of it that can be skipped.

    Where a little charge passed in a gap, enough is left to play it at the log's usual load.
    """
    lengths, charge = np.diff(log.time), np.abs(np.nan_to_num(np.diff(log.discharged_ah)))
    is_quiet = (log.current[:-1] == 0) & (log.current[1:] == 0)
    is_quiet[log.gaps] = True
    size = np.abs(log.current)
    load = float(size @ size / size.sum()) if size.sum() > 0 else 1.0
    needed = _KEPT_SECONDS + 3600 * charge / load
    return np.where(
        is_quiet & (lengths > np.maximum(longer_than, 10 * needed)), np.floor(lengths - needed), 0.0
    )
