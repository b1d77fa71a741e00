"""The guard, the command and the worker, over HTTP to an editor that each test starts."""

import base64
import json
import subprocess
import sys
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest

from cellwire.cli import main

RAMP = """\
dt: 1
duration: 100000
blocks: {time: {type: clock}, gain: {type: gain, gain: 2}, last: {type: statistics}}
wires: [time -> gain -> last]
"""
PLUGIN = '''\
import os, time
from cellwire import Block, Output, param

class Trouble(Block, type="trouble"):
    """Hangs or crashes."""
    compiled = False
    how: int = param(0, "How.")
    outputs = {"out": Output()}

    @staticmethod
    def output(params, outputs):
        if params.how == 1:
            os._exit(3)
        time.sleep(600 * params.how)
'''
ROUTES = ["/", "/editor.js", "/editor.css", "/nowhere"]
ROUTES += [f"/api/{n}" for n in ("catalogue", "stamp", "view", "arrange", "edit", "retype")]
ROUTES += [f"/api/{n}" for n in ("undo", "run", "stop")]


def send(address, route, body=None, *, query=None, headers=None):
    url = urlsplit(address)
    connection = HTTPConnection(url.netloc, timeout=120)
    target = f"{route}?{url.query if query is None else query}"
    method = "POST" if route.startswith("/api") else "GET"
    text = json.dumps(body or {}) if method == "POST" else None
    connection.request(method, target, text, {"Connection": "close", **(headers or {})})
    return connection.getresponse()


def run(address, **job):
    return json.loads(send(address, "/api/run", {"model": "", **job}).readlines()[-1])


def unpacked(text):
    return np.frombuffer(base64.b64decode(text), "<f8")


@pytest.fixture(scope="module")
def address(serve, tmp_path_factory):
    (path := tmp_path_factory.mktemp("editor") / "d.yaml").write_text(RAMP)
    (path.parent / "private.txt").write_text("private")
    return serve(path)


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_needs_the_token_the_host_and_the_origin(address, route):
    host = urlsplit(address).netloc
    assert host.startswith("127.0.0.1:")
    for wrong in (
        {"query": ""},
        {"query": "token=%C3%A9"},
        {"query": urlsplit(address).query[:-1]},
        {"headers": {"Host": host.replace("127.0.0.1", "other.invalid")}},
        {"headers": {"Origin": "http://other.invalid"}},
        {"headers": {"Origin": "http://127.0.0.1:1"}},
        {"headers": {"Origin": "null"}},
    ):
        assert send(address, route, **wrong).status == 403, wrong
    assert send(address, route, headers={"Origin": f"http://{host}"}).status != 403


def test_no_route_gives_a_file_by_its_name(address):
    for route in ("/private.txt", "/d.yaml", "/../server.py", "/%2e%2e/server.py"):
        assert send(address, route).status == 404
    assert "default-src 'none'" in send(address, "/").headers["Content-Security-Policy"]


def test_a_malformed_request_is_refused_and_the_editor_goes_on(address):
    revision = json.load(send(address, "/api/view", {"level": []}))["revision"]
    for edit in (
        {},
        {"edit": "exec"},
        {"edit": "add"},
        {"edit": "set_value", "path": [], "text": ""},
    ):
        body = {"level": [], "revision": revision, "edits": [edit]}
        assert send(address, "/api/edit", body).status == 400
    assert send(address, "/api/view", {"path": "private.txt"}).status == 400
    assert json.load(send(address, "/api/view", {"level": []}))["text"] == RAMP


def test_a_probe_shows_a_wire_and_zooming_reaches_every_sample(address):
    job = {"probes": [["gain", "out"], ["gone", "out"]], "overrides": {"gain.gain": 3}}
    (whole,), (near,) = (run(address, **job, window=w)["plots"] for w in (None, [500, 600]))
    assert len(unpacked(whole["x"])) < 2000
    assert set(range(500, 601)) <= set(unpacked(near["x"]))
    for plot in (whole, near):
        np.testing.assert_array_equal(unpacked(plot["lines"][0]["y"]), 3 * unpacked(plot["x"]))


def test_a_long_run_tells_its_progress_and_stops_with_what_it_has(address):
    news = send(address, "/api/run", {"model": "", "overrides": {"duration": 9e9}})
    assert 0 < next(m for m in map(json.loads, news) if "progress" in m)["progress"] < 1
    send(address, "/api/stop")
    result = json.loads(news.readlines()[-1])
    assert (result["status"], result["finished"]) == ("stopped", False)
    assert {m["name"]: m["value"] for m in result["metrics"]}["last.final"] == 2 * result["endTime"]


def test_the_command_serves_a_plugins_block_and_outlives_its_crash_or_hang(tmp_path):
    (tmp_path / "own.py").write_text(PLUGIN)
    (tmp_path / "d.yaml").write_text("dt: 1\nduration: 1\nblocks: {t: {type: trouble}}\n")
    command = [
        sys.executable,
        "-m",
        "cellwire",
        "edit",
        "d.yaml",
        "--no-browser",
        "--plugin",
        "own.py",
    ]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as editor:
        try:
            address = editor.stdout.readline().split()[-1]
            types = json.load(send(address, "/api/catalogue"))["types"]
            assert [each["name"] for each in types if each["role"] == "custom"] == ["trouble"]
            assert "ended its process" in run(address, overrides={"t.how": 1})["refused"]
            assert run(address)["status"] == "ok"
            hanging = send(address, "/api/run", {"model": "", "overrides": {"t.how": 2}})
            send(address, "/api/stop")
            assert "stopped" in json.loads(hanging.readlines()[-1])["refused"]
        finally:
            editor.terminate()


def test_what_cannot_be_edited_is_refused_at_once(address, tmp_path, capsys):
    (tmp_path / "cell.yaml").write_text("capacity_ah: 2\n")
    for arguments, words in [
        ([tmp_path], "is not a file"),
        ([tmp_path / "no" / "d.yaml"], "folder that does not exist"),
        ([tmp_path / "cell.yaml"], "this is a cell"),
        ([tmp_path / "d.yaml", "--port", urlsplit(address).port], "cannot listen"),
    ]:
        with pytest.raises(SystemExit, match="2"):
            main(["edit", "--no-browser", *map(str, arguments)])
        assert words in capsys.readouterr().err
