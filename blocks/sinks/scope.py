from collections.abc import Mapping

from cellwire.blocks.contract import ANY, Array, Buffer, Context, Input, Ports, Record, Setup, param
from cellwire.solver.contract.block import Recorder


class Scope(Recorder, type="scope"):
    """Records its inputs, which may have any names, and plots them."""

    title: str = param("", "The heading of its plot.")
    decimation: int = param(1, "Keep one sample in this many.", ge=1, le=10**10)

    def ports(self, wired: Mapping[str, int]) -> Ports:
        return dict.fromkeys(wired, Input(None, "A signal to record.", width=ANY)), {}

    def stride(self) -> int:
        return self.decimation

    def prepare(self, context: Context) -> Setup:
        shape = (context.samples, sum(context.wired.values()))
        remedy = "its 'decimation' or 'sample_time', or the diagram's 'duration'"
        return Setup(
            params={"store": _store if context.wired else _store_nothing},
            state={"samples": Buffer(shape, sized_by=remedy), "count": 0},
        )

    @staticmethod
    def update(params: Record, state: Record, inputs: Record) -> None:
        params.store(state, inputs)
        state.count += 1

    def recorded(self, state: Record) -> Array:
        samples: Array = state.samples[: state.count]
        return samples


def _store(params: Record, state: Record, inputs: Record) -> None:
    column = 0
    for port in range(len(inputs)):
        for value in inputs[port]:
            state.samples[state.count, column] = value
            column += 1


def _store_nothing(params: Record, state: Record, inputs: Record) -> None:
    """With no port, the loop over them has no type to compile for."""
