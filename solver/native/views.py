"""Numba types for what kernels handle: records, and arrays that are views of a run's memory."""

import operator
from typing import Any

from numba.core import errors, types
from numba.core.typing import signature
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
)
from numba.extending import models, register_model

from cellwire.solver.contract.records import missing_field_message
from cellwire.solver.native.shapes import HANDLE, Entries, Entry, header_type
from cellwire.solver.planning.layout import Kind

_NUMBERS = {float: types.float64, int: types.int64, bool: types.boolean}


class ArrayType(types.IterableType):
    def __init__(self, dtype: type, ndim: int, writable: bool) -> None:
        self.element, self.ndim, self.writable = dtype, ndim, writable
        super().__init__(f"{ndim}-D {'' if writable else 'read-only '}array of {dtype.__name__}")

    @property
    def iterator_type(self) -> Any:
        return ItemsType(self)

    def indexed(self, depth: int) -> Any:
        """The type that `depth` indices give: a number, or the remaining axes."""
        if depth == self.ndim:
            return _NUMBERS[self.element]
        return ArrayType(self.element, self.ndim - depth, self.writable)

    def unify(self, typing_context: Any, other: Any) -> Any:
        return None


class RecordType(types.IterableType):
    _numbered: dict[tuple[str, Entries], int] = {}

    def __init__(self, label: str, entries: Entries, method_type: type) -> None:
        self.label, self.entries, self._method_type = label, entries, method_type
        number = self._numbered.setdefault((label, entries), len(self._numbered))
        super().__init__(f"{label}#{number}")

    @property
    def iterator_type(self) -> Any:
        return ItemsType(self)

    def find(self, name: str) -> tuple[int, Entry]:
        for position, entry in enumerate(self.entries):
            if entry.name == name:
                return position, entry
        known = [entry.name for entry in self.entries]
        raise errors.TypingError(missing_field_message(self.label, name, known))

    def common_entry(self) -> Entry:
        """The form of every field, for access by position."""
        if len({(e.kind, e.dtype, e.ndim, e.value) for e in self.entries}) > 1:
            raise errors.TypingError(f"the fields of {self.label} differ, so use their names.")
        return self.entries[0] if self.entries else Entry("", Kind.NUMBER)

    def type_of(self, entry: Entry) -> Any:
        match entry.kind:
            case Kind.GROUP:
                return RecordType(f"{self.label}.{entry.name}", entry.value, self._method_type)
            case Kind.METHOD:
                return self._method_type(entry.value, self)
            case Kind.ARRAY:
                return ArrayType(entry.dtype, entry.ndim, entry.writable)
        return _NUMBERS[entry.dtype]

    def indexed(self, depth: int) -> Any:
        return self.type_of(self.common_entry())


class ItemsType(types.SimpleIteratorType):
    """What `for item in array` or `for signal in inputs` steps through."""

    def __init__(self, container: ArrayType | RecordType) -> None:
        self.container = container
        super().__init__(f"items of {container}", container.indexed(1))


@register_model(RecordType)
class PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, HANDLE)


@register_model(ArrayType)
class _HeaderModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: ArrayType) -> None:
        super().__init__(manager, numba_type, header_type(numba_type.ndim))


@register_model(ItemsType)
class _ItemsModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: ItemsType) -> None:
        members = [
            ("container", numba_type.container),
            ("next", types.EphemeralPointer(types.intp)),
        ]
        super().__init__(manager, numba_type, members)


@infer_getattr
class _RecordAttributes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:
        return record.type_of(record.find(name)[1])


@infer_getattr
class _ArrayAttributes(AttributeTemplate):
    key = ArrayType

    def resolve_shape(self, array: ArrayType) -> Any:
        return types.UniTuple(types.intp, array.ndim)


def _depth(container: Any, index: Any) -> int:
    """How many axes an index picks; 0 if it is not an index into one of our types."""
    if not isinstance(container, ArrayType | RecordType):
        return 0
    indices = list(index) if isinstance(index, types.BaseTuple) else [index]
    if len(indices) > getattr(container, "ndim", 1) or not all(
        isinstance(i, types.Integer) for i in indices
    ):
        raise errors.TypingError(
            f"a {container} cannot be indexed by {index}. Kernels index with whole numbers, one "
            "for each axis; write a loop in place of a slice."
        )
    return len(indices)


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        depth = _depth(*args)
        return signature(args[0].indexed(depth), *args) if depth else None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        depth = _depth(*args[:2])
        return signature(types.none, *args) if depth else None


@infer_global(len)
class _Length(AbstractTemplate):
    def generic(self, args: Any, keywords: Any) -> Any:
        return signature(types.intp, *args) if isinstance(args[0], ArrayType | RecordType) else None
