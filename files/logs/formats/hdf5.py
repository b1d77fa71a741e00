"""MATLAB v7.3 files, which are HDF5, as the dicts, lists and arrays that SciPy gives of v7."""

from pathlib import Path
from typing import Any

import numpy as np

from cellwire.files.logs import limits
from cellwire.files.logs.formats.extras import library
from cellwire.solver.errors import InputError

_DEEPEST = 16
_ITEM_BYTES = 4096
"""What each variable or element counts for at least, since references can repeat without end."""


def load_v73(path: Path, resave: str) -> dict[str, Any]:
    h5py = library("h5py", "a MATLAB v7.3 file", resave)
    with h5py.File(path, "r") as file:
        return dict(_Reader(h5py, file).read(file, 0))


class _Reader:
    def __init__(self, h5py: Any, file: Any) -> None:
        self.h5py, self.file, self.size = h5py, file, 0

    def read(self, node: Any, depth: int) -> Any:
        is_group = isinstance(node, self.h5py.Group)
        self.size += _ITEM_BYTES + (0 if is_group else 8 * (node.size or 0))
        limits.check_bytes(self.size, limits.MAX_UNPACKED_BYTES)
        if depth > _DEEPEST:
            raise InputError(f"nests over {_DEEPEST} deep. Save the log's vectors alone.")
        return self._struct(node, depth) if is_group else self._array(node, depth)

    def _struct(self, group: Any, depth: int) -> Any:
        # Any other kind of link may lead into another file.
        names = [n for n in group if isinstance(group.get(n, getlink=True), self.h5py.HardLink)]
        nodes = {name: group[name] for name in names if not name.startswith("#")}
        fields = {name: self.read(node, depth + 1) for name, node in nodes.items()}
        # A struct array holds each field as references, without a class of its own.
        is_array = all(
            isinstance(fields[name], list) and "MATLAB_class" not in node.attrs
            for name, node in nodes.items()
        )
        if fields and is_array and depth:
            return [
                dict(zip(fields, each, strict=True)) for each in zip(*fields.values(), strict=True)
            ]
        return fields

    def _array(self, node: Any, depth: int) -> Any:
        attributes = node.attrs
        is_closed = "MATLAB_empty" in attributes or "MATLAB_object_decode" in attributes
        if is_closed or node.external or node.is_virtual:
            return None
        if self.h5py.check_ref_dtype(node.dtype):
            items = [self.read(self.file[each], depth + 1) for each in node[()].flat]
            is_text = "MATLAB_class" in attributes and all(isinstance(i, str) for i in items)
            return np.array(items, object) if is_text else items
        if node.dtype.kind not in "fiub":
            return None
        values = np.asarray(node[()]).T
        if attributes.get("MATLAB_class") in (b"char", "char"):
            lines = ["".join(map(chr, line)) for line in np.atleast_2d(values)]
            return lines[0] if len(lines) == 1 else np.array(lines, object)
        return values.squeeze()
