"""Arrays as short text. `arrays.ts` of the page's script undoes it."""

import base64
import zlib

import numpy as np
from numpy.typing import ArrayLike

_RESOLUTION = 1e-5
"""Of a line's range, the most that rounding may move a sample."""


def pack(values: ArrayLike, exact: bool = False) -> tuple[int, str]:
    """The bytes in each float, and the floats: 4 bytes unless a plot could show the difference.

    Like bytes of neighbouring samples differ little, so their differences are what is deflated.
    """
    array = np.asarray(values, dtype=np.float64)
    finite = array[np.isfinite(array)]
    # A rounded x must keep its place between its neighbours, however close they are.
    gaps = np.diff(finite) if exact else np.zeros(0)
    with np.errstate(over="ignore"):
        lost = np.abs(finite.astype(np.float32) - finite).max(initial=0.0)
        if exact:
            short = lost <= 0.05 * gaps[gaps > 0].min(initial=np.abs(finite).max(initial=0.0))
        else:
            short = not lost or lost <= _RESOLUTION * np.ptp(finite) < np.inf
    size = 4 if short else 8
    planes = array.astype(f"<f{size}").view(np.uint8).reshape(-1, size).T
    differences = np.diff(planes, prepend=np.zeros((size, 1), np.uint8))
    return size, base64.b64encode(zlib.compress(differences.tobytes(), 4)).decode()
