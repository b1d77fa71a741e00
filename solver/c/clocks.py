"""The counters from which the step function tells the time, and which rates are due."""

from cellwire.solver.c import text
from cellwire.solver.c.interface import Interface
from cellwire.solver.contract.timing import Rate

_EVERY_STEP = Rate()


class Clocks:
    """Each is made when it is first asked for. Rates are given in the plan's ticks."""

    def __init__(
        self, interface: Interface, members: text.Namespace, variables: text.Namespace
    ) -> None:
        self._interface, self._members, self._variables = interface, members, variables
        self._waits: dict[Rate, tuple[str, str]] = {}
        """The member that counts down to a rate's next sample, and the flag that it is due."""
        self._counts: dict[Rate, str] = {}
        self._now = ""

    def _in_steps(self, rate: Rate) -> Rate:
        stride = self._interface.stride
        return Rate(max(rate.period // stride, 1), rate.offset // stride)

    def due(self, rate: Rate) -> str:
        """A flag, or nothing if it is due in every step."""
        if (rate := self._in_steps(rate)) == _EVERY_STEP:
            return ""
        if rate not in self._waits:
            wait, due = f"wait_{_label(rate)}", f"due_{_label(rate)}"
            self._waits[rate] = self._members.add(wait), self._variables.add(due)
        return self._waits[rate][1]

    def count(self, rate: Rate) -> str:
        """Its samples so far."""
        self.due(rate)
        if (rate := self._in_steps(rate)) not in self._counts:
            name = "steps" if rate == _EVERY_STEP else f"count_{_label(rate)}"
            self._counts[rate] = self._members.add(name)
        return f"state->{self._counts[rate]}"

    def time(self) -> str:
        """Worked out as `Timeline.time` does, so that it rounds alike."""
        stride, timeline = self._interface.stride, self._interface.plan.timeline
        factors = [("*", float(stride)), ("*", timeline.numerator), ("/", timeline.denominator)]
        scaling = "".join(f" {sign} {factor!r}" for sign, factor in factors if factor != 1)
        self._now = f"(double){self.count(_EVERY_STEP)}{scaling}"
        return "now"

    def members(self) -> list[str]:
        """Their part of the state."""
        return [f"int64_t {name};" for name in self._counts.values()] + [
            f"int{32 if max(rate.period, rate.offset) < 2**31 else 64}_t {wait};"
            for rate, (wait, _) in self._waits.items()
        ]

    def start(self) -> list[str]:
        return [
            f"state->{wait} = {text.integer_literal(rate.offset)};"
            for rate, (wait, _) in self._waits.items()
            if rate.offset
        ]

    def before_step(self) -> list[str]:
        lines = [f"const bool {due} = state->{wait} == 0;" for wait, due in self._waits.values()]
        return lines + [f"const double now = {self._now};"] * bool(self._now)

    def after_step(self) -> list[str]:
        """Counting down needs no division, which is slow on 64 bits."""
        lines = []
        for rate, (wait, due) in self._waits.items():
            restart = text.integer_literal(rate.period - 1)
            lines.append(f"state->{wait} = {due} ? {restart} : (state->{wait} - 1);")
        for rate, name in self._counts.items():
            advance = "++" if rate == _EVERY_STEP else f" += {self._waits[rate][1]} ? 1 : 0"
            lines.append(f"state->{name}{advance};")
        return lines


def _label(rate: Rate) -> str:
    return f"every_{rate.period}{f'_from_{rate.offset}' * bool(rate.offset)}"
