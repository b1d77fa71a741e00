"""An edit to anything that a kernel or block refers to changes its hash, and nothing else does."""

import sys
import types

import pytest

from cellwire.solver.native.cache import UNCACHED
from cellwire.solver.native.fingerprint import cache_key, class_digest
from support import build

HEAD = "import cellwire, collections, dataclasses, enum, functools, math, numba, numpy, types\n"
BLOCK = """
class Own(cellwire.Block, type="test_hashed"):
    outputs = {"out": cellwire.Output()}

    @staticmethod
    def output(outputs):
        outputs.out = f(1.0)
"""
PLAIN = "def f(x): return 2 * x"
# Each defines f(x) = 2 x, and the edit turns every 2 into 3.
COMPILED = {
    "vectorize": f"@numba.vectorize\n{PLAIN}",
    "typed vectorize": f"@numba.vectorize(['f8(f8)'])\n{PLAIN}",
    "closure": "def make(k):\n def f(x): return k * x\n return f\nf = make(2)",
    "default": "def f(x, k=2): return k * x",
    "keyword-only default": "def f(x, *, k=2): return k * x",
    "enum": "class E(enum.Enum):\n K = 2\ndef f(x): return E.K.value * x",
    "named tuple": "K = collections.namedtuple('K', 'k')(2)\ndef f(x): return K.k * x",
    "nested module": "a, b = types.ModuleType('a'), types.ModuleType('b')\na.b, b.k = b, 2\n"
    "def f(x): return a.b.k * x",
}
OTHERS = {
    "njit": f"@numba.njit\n{PLAIN}",
    "cfunc": f"@numba.cfunc('f8(f8)')\n{PLAIN}",
    "guvectorize": "@numba.guvectorize('()->()')\ndef f(x, y): y[0] = 2 * x",
    "jitclass": "@numba.experimental.jitclass([])\nclass f:\n def __init__(s): pass\n"
    " def g(s): return 2",
    "intrinsic": "@numba.extending.intrinsic\ndef f(context, x): return 2",
    "cache": f"@functools.cache\n{PLAIN}",
    "singledispatch": f"@functools.singledispatch\n{PLAIN}",
    "numpy.vectorize": f"@numpy.vectorize\n{PLAIN}",
    "partial": "f = functools.partial(math.pow, 2)",
    "class attribute": "class C:\n _k = 2\ndef f(x): return C._k * x",
    "instance": "class C:\n __slots__ = ('k',)\nc = C()\nc.k = 2\ndef f(x): return c.k * x",
    "bound method": "class C:\n def g(self, x): return 2 * x\nf = C().g",
    "cached property": "class C:\n @functools.cached_property\n def k(self): return 2\nf = C()",
    "dataclass": "@dataclasses.dataclass\nclass C:\n k: int\nf = C(2)",
    "function attribute": "def f(x): return f.k * x\nf.k = 2",
    "dict": "K = {'k': [{2}]}\ndef f(x): return K",
    "object array": "f = numpy.array([{'k': 2}])",
    "deep in an array": "f = numpy.zeros(5000)\nf[999] = 2",
    "mutual helpers": "def g(x): return f(x) * 2\ndef f(x): return g(x)",
    "logger and lock": "import logging, threading\nf = logging.getLogger('a'), threading.Lock(), 2",
}


@pytest.fixture
def define(monkeypatch):
    def define(source):
        module = types.ModuleType("hashed_plugin")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(HEAD + source + BLOCK, vars(module))
        return module.Own

    return define


def hashes(block):
    return cache_key("kernel", block.output), class_digest(block)


def output(block):
    diagram = build({"b": {"type": block}, "s": {"type": "scope"}}, ["b -> s.y"], duration=1)
    return diagram.run()["s.y"][0]


@pytest.mark.parametrize("name", COMPILED | OTHERS)
def test_hashes_change_with_an_edit_and_only_then(define, name):
    source = (COMPILED | OTHERS)[name]
    first, again, edited = (hashes(define(s)) for s in (source, source, source.replace("2", "3")))
    assert first == again
    assert first[0] != edited[0]
    assert first[1] != edited[1]


@pytest.mark.parametrize("name", COMPILED)
def test_edited_helper_runs_its_new_code(define, name):
    block = define(COMPILED[name])
    before = hashes(block)
    assert output(block) == 2
    assert hashes(block) == before
    assert output(define(COMPILED[name].replace("2", "3"))) == 3


def test_edited_overload_changes_the_hashes(define, monkeypatch):
    from numba.core.typing.templates import builtin_registry

    source = "f = math.ulp\n@numba.extending.overload(f)\ndef g(x): return lambda x: 2 * x"
    found = []
    for text in (source, source.replace("2", "3")):
        with monkeypatch.context() as patch:  # as if each were a process of its own
            for part in ("functions", "globals"):
                patch.setattr(builtin_registry, part, list(getattr(builtin_registry, part)))
            found.append(hashes(define(text)))
    assert found[0][0] != found[1][0]
    assert found[0][1] != found[1][1]


def test_module_imported_inside_a_function_counts(define, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    found = set()
    for text in ("K = 2", "K = 2", "K = 3"):
        (tmp_path / "late_helper.py").write_text(text)
        found.add(class_digest(define("def f(x):\n import late_helper\n return late_helper.K")))
    assert len(found) == 2


def test_variable_named_like_an_attribute_does_not_count(define):
    assert hashes(define(f"out = 1\n{PLAIN}")) == hashes(
        define(f"out = iter(x for x in ())\n{PLAIN}")
    )


def test_what_cannot_be_hashed_runs_but_is_not_cached(define, tmp_path, monkeypatch):
    monkeypatch.setenv("CELLWIRE_CACHE", str(tmp_path))
    block = define(f"{PLAIN}\nf.note = (x for x in ())")
    assert hashes(block)[0].endswith(UNCACHED)
    assert class_digest(block) != class_digest(block)
    assert build({"b": {"type": block}}, [], duration=1).run().status == "ok"
    assert not list(tmp_path.iterdir())
