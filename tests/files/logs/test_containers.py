"""JSON lines, zips, MATLAB v7.3, and the formats that are only named."""

import json
import sys
import zipfile

import numpy as np
import pytest

from cellwire.files.logs import limits, read_log
from cellwire.solver.errors import InputError

V73 = b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"


def zipped(folder, members):
    with zipfile.ZipFile(folder / "log.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, contents in members.items():
            archive.writestr(name, contents)
    return folder / "log.zip"


@pytest.fixture
def lines(test):
    rows = zip(test.time, test.current, test.voltage, strict=True)
    return [json.dumps({"time": t, "bms": {"current": i, "voltage": v}}) for t, i, v in rows]


@pytest.fixture
def v73(tmp_path):
    h5py = pytest.importorskip("h5py")

    def v73(fill):
        with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
            fill(file, h5py)
        with (tmp_path / "new.mat").open("r+b") as file:
            file.write(V73)
        return tmp_path / "new.mat"

    return v73


def test_json_lines_may_nest_have_blank_lines_and_end_cut_short(lines, write, same):
    same(read_log(write("\n".join(lines))))
    same(read_log(write("[\n" + ",\r\n".join(lines) + "\n]\n\n", encoding="utf-16")))
    log = same(read_log(write("\n".join([*lines, lines[0][:9]]))), warnings=1)
    assert "line 150" in log.warnings[0]
    with pytest.raises(InputError, match="not an object on each line"):
        read_log(write(f"[{','.join(lines)}]"))


def test_a_zip_is_read_as_the_one_log_in_it(plain, write, workbook, same, tmp_path):
    book = workbook({"Data": [list(plain), *zip(*plain.values(), strict=True)]}).read_bytes()
    for contents in (write(plain).read_bytes(), book):
        path = zipped(tmp_path, {"a/b": contents, "__MACOSX/a/._b": "x", "README.txt": "x"})
        assert same(read_log(path)).path == path
    path = zipped(tmp_path, {"a.xlsx": book, "b.xlsx": book})
    with pytest.raises(InputError, match=r"a.xlsx, b.xlsx.*--sheet"):
        read_log(path)
    same(read_log(path, sheet="b.xlsx"))


def test_matlab_v73_structs_and_struct_arrays(test, v73, same):
    fields = {"Time": test.time, "Current": test.current, "Voltage": test.voltage}

    def struct(file, _):
        for name, values in fields.items():
            file[f"meas/{name}"] = values[None]

    def steps(file, h5py):
        for name, values in fields.items():
            parts = [values[test.step == k][None] for k in range(1, 6)]
            refs = [
                file.create_dataset(f"#refs#/{name}{k}", data=p).ref for k, p in enumerate(parts)
            ]
            file.create_dataset(f"cycle/{name}", data=[refs], dtype=h5py.ref_dtype)

    same(read_log(v73(struct)))
    same(read_log(v73(steps)), warnings=1)


def test_limits_hold_for_what_a_file_unpacks_to(v73, lines, write, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="over 2 GiB"):
        read_log(v73(lambda file, _: file.create_dataset("t", (1, 10**10), float, chunks=True)))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10**5)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**4)
    monkeypatch.setattr(limits, "MAX_ROWS", 100)
    for members in (
        {"a.csv": bytes(10**6)},
        {"data.ndc": bytes(10**5)},
        {"a": V73 + bytes(50_000)},
    ):
        with pytest.raises(InputError, match="which is the limit"):
            read_log(zipped(tmp_path, members))
    with pytest.raises(InputError, match="over 100 rows"):
        read_log(write("\n".join(lines)))


@pytest.mark.parametrize("head", [V73, b"NEWARE"])
def test_a_missing_extra_and_a_damaged_file_each_get_their_remedy(head, tmp_path, monkeypatch):
    (tmp_path / "log").write_bytes(head + bytes(2000))
    with pytest.raises(InputError, match="damaged"):
        read_log(tmp_path / "log")
    for name in ("h5py", "NewareNDA.NewareNDA"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(InputError, match=r"pip install \"cellwire\[formats\]\""):
        read_log(tmp_path / "log")


@pytest.mark.parametrize(
    ("head", "words"),
    [
        (b"MDF     4.10    ", "MDF.*asammdf"),
        (b"ULog\x01\x125\x01", "ULog.*ulog2csv"),
        (b"LOGG\x90\0\0\0", "raw CAN.*DBC"),
        (b"(1700000000.000100) can0 3D0#0102030405060708\n", "raw CAN.*DBC"),
        (b"date Mon Mar 4 10:00:00 2024\r\nbase hex  timestamps absolute\r\n", "raw CAN.*DBC"),
        (b"", "binary format"),
        (b"A recorder's title\n" * 300, "binary format"),
        (b"\xff\xfe", "binary format"),
    ],
    ids=range(8),
)
def test_other_formats_are_named_with_what_to_export(tmp_path, head, words):
    (tmp_path / "log").write_bytes(head + np.random.default_rng(1).bytes(10**6))
    with pytest.raises(InputError, match=words):
        read_log(tmp_path / "log")


def test_elapsed_times_in_the_1904_calendar_keep_their_first_day(test, plain, workbook, same):
    table = plain | {"Time (s)": [((85800 + t) / 86400, 1) for t in test.time]}
    rows = [list(table), *zip(*table.values(), strict=True)]
    same(read_log(workbook({"Data": rows}, '<workbookPr date1904="1"/>')))
