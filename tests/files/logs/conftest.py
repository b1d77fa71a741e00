import zipfile
from types import SimpleNamespace
from xml.sax.saxutils import escape

import numpy as np
import pytest


@pytest.fixture(scope="session")
def test():
    """Rest, 2 A out for 900 s, rest, 1 A in for 300 s, rest: 5/12 Ah is removed.

    Rows come every 10 s, and at both sides of each change of step, as a tester logs them.
    """
    plan = [(60, 0.0), (900, 2.0), (120, 0.0), (300, -1.0), (60, 0.0)]
    rows, began, removed = [], 0.0, 0.0
    for step, (seconds, amperes) in enumerate(plan, 1):
        for t in range(0, seconds + 1, 10):
            moved = amperes * t / 3600
            volts = round(4.1 - 0.6 * (removed + moved) - 0.05 * amperes, 5)
            rows.append((began + t, t, step, amperes, volts, removed + moved, abs(moved)))
        began, removed = began + seconds, removed + amperes * seconds / 3600
    names = ("time", "step_time", "step", "current", "voltage", "ah", "step_ah")
    columns = dict(zip(names, np.array(rows).T, strict=True))
    labels = ["D" if each > 0 else "C" if each < 0 else "R" for each in columns["current"]]
    return SimpleNamespace(**columns, state=labels, heat=np.round(25 + columns["time"] / 500, 2))


@pytest.fixture
def same(test):
    """Assert that a log is that test."""

    def check(log, warnings=0):
        np.testing.assert_allclose(log.time, test.time, atol=2e-3)
        np.testing.assert_allclose(log.current, test.current, atol=1e-9)
        np.testing.assert_allclose(log.voltage, test.voltage, atol=1e-9)
        np.testing.assert_allclose(log.discharged_ah, test.ah, atol=1e-5)
        assert len(log.warnings) == warnings, log.warnings
        return log

    return check


@pytest.fixture
def write(tmp_path):
    """Write columns, given as {heading: values}, or plain text, and give the path."""

    def write(table, separator=",", *, above="", edit=str, encoding="utf-8", name="log.csv"):
        if not isinstance(table, str):
            rows = [table, *zip(*table.values(), strict=True)]
            table = "".join(separator.join(map(_text, row)) + "\n" for row in rows)
        (tmp_path / name).write_bytes(edit(above + table).encode(encoding))
        return tmp_path / name

    return write


def _text(value):
    return value if isinstance(value, str) else f"{value + 0:.14g}"


@pytest.fixture
def plain(test):
    return {"Time (s)": test.time, "Current (A)": -test.current, "Voltage (V)": test.voltage}


@pytest.fixture
def workbook(tmp_path):
    """Write a workbook of {sheet: rows}, under a name that does not give its format away."""

    def cell(value):
        if isinstance(value, dict):  # a number at an address of its own
            return "".join(f'<c r="{at}"><v>{number}</v></c>' for at, number in value.items())
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        if isinstance(value, tuple):  # a number, and which of the formats of time shows it
            return f'<c s="{value[1]}"><v>{float(value[0])!r}</v></c>'
        return f"<c><v>{float(value)!r}</v></c>"

    def workbook(sheets, calendar=""):
        numbered = list(enumerate(sheets, 1))
        kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
        listed = "".join(f'<sheet name="{n}" sheetId="{k}" r:id="r{k}"/>' for k, n in numbered)
        links = "".join(
            f'<Relationship Id="r{k}" Type="{kind}/worksheet" Target="worksheets/{k}.xml"/>'
            for k, _ in numbered
        )
        root = f'<Relationship Id="r" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
        with zipfile.ZipFile(tmp_path / "book.dat", "w") as book:
            book.writestr("_rels/.rels", f"<Relationships>{root}</Relationships>")
            book.writestr(
                "xl/workbook.xml",
                f'<workbook xmlns:r="{kind}">{calendar}<sheets>{listed}</sheets></workbook>',
            )
            book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
            formats = "".join(f'<xf numFmtId="{each}"/>' for each in (0, 21, 46, 22))
            book.writestr("xl/styles.xml", f"<styleSheet><cellXfs>{formats}</cellXfs></styleSheet>")
            for k, name in numbered:
                rows = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in sheets[name])
                book.writestr(
                    f"xl/worksheets/{k}.xml",
                    f"<worksheet><sheetData>{rows}</sheetData></worksheet>",
                )
        return tmp_path / "book.dat"

    return workbook
