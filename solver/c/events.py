"""What the step function returns: each way in which a simulation would end."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cellwire.solver.c import text
from cellwire.solver.c.frame import FAULT
from cellwire.solver.c.instances import Instance
from cellwire.solver.c.records import braced
from cellwire.solver.contract.ports import Failure


@dataclass(frozen=True)
class Event:
    name: str
    code: int
    failure: bool
    reason: str


class _Check(NamedTuple):
    test: str
    name: str
    failure: bool
    reason: str
    instance: Instance | None = None


class Events:
    def __init__(self, prefix: str, names: text.Namespace, variables: text.Namespace) -> None:
        self._prefix, self._names, self._variables = prefix, names, variables
        self._flags: dict[Instance, str] = {}
        self.listed: list[Event] = []

    def flags(self, instance: Instance) -> str:
        """A block's `events`, which last for one step."""
        if instance not in self._flags:
            self._flags[instance] = self._variables.add(f"{instance.name}_raised")
        return self._flags[instance] + instance.index

    def before_step(self, faults: bool) -> list[str]:
        return [
            f"{instance.types['events'].struct.symbol} {name}{instance.length} = {{0}};"
            for instance, name in self._flags.items()
        ] + [f"bool {FAULT} = false;"] * faults

    def after_step(self, instances: Iterable[Instance], faults: bool) -> list[str]:
        """Failures come first, and then stops, each in running order."""
        reason = "A kernel raised an error, such as an index out of range."
        checks = [_Check(FAULT, "kernel_error", True, reason)] * faults
        for instance in (instances := list(instances)):
            checks += self._checks(instance, f"{instance.name}_" * (len(instances) > 1))
        lines = []
        for code, check in enumerate(sorted(checks, key=lambda each: not each.failure), 1):
            name = self._names.add(f"{self._prefix}_{text.identifier(check.name).upper()}")
            self.listed.append(Event(name, code, check.failure, check.reason))
            returning = braced(f"if ({check.test})", [f"return {name};"])
            lines += check.instance.each_copy(returning) if check.instance else returning
        return [*lines, f"return {self._prefix}_OK;"]

    def _checks(self, instance: Instance, stem: str) -> Iterator[_Check]:
        node = instance.block.wired.node
        for name, event in node.block.events.items() if instance in self._flags else ():
            mark = instance.types["events"].struct.members[name].symbol
            if mark in instance.records.used:
                test, reason = f"{self.flags(instance)}.{mark}", f"{node.name}: {event.reason}"
                yield _Check(test, stem + name, isinstance(event, Failure), reason, instance)
        if finite := instance.is_finite():
            reason = f"{node.name}: its state became NaN or infinite."
            yield _Check(f"!{finite}", f"{stem}not_finite", True, reason, instance)
