"""LLVM's options are global, and Numba shares them."""

import llvmlite.binding as llvm
import pytest

from cellwire.solver.native import backend


@pytest.mark.parametrize(
    ("optimiser", "defaults"),
    [
        (backend.inline_and_simplify, {"-enable-phi-of-ops": "true"}),
        (
            backend.optimise,
            {
                "-unroll-threshold": "300",
                "-unroll-full-max-count": "4294967295",
                "-alias-set-saturation-threshold": "250",
            },
        ),
    ],
)
def test_llvm_options_are_restored_even_after_a_failure(monkeypatch, optimiser, defaults):
    def fail(*_):
        raise RuntimeError("no passes")

    options = {}
    monkeypatch.setattr(llvm, "set_option", lambda _, text: options.update([text.split("=")]))
    monkeypatch.setattr(llvm, "create_pass_builder", fail)
    with pytest.raises(RuntimeError, match="no passes"):
        optimiser(llvm.parse_assembly(""))
    assert options == defaults
