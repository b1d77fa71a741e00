import os
import shutil
import signal
from pathlib import Path

import pytest

import cellwire

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "msedge")


@pytest.fixture(scope="session", autouse=True)
def _ctrl_c_is_heard():
    """A shell starts a background job with SIGINT ignored, and the tests of Ctrl-C would hang."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder of measured cell tests, which is not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("CELLWIRE_DATA", default)).resolve()
    if not folder.is_dir():
        reason = f"no measured data at {folder}; set CELLWIRE_DATA to its folder"
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture
def foreign_code():
    cellwire.allow_foreign()
    yield
    cellwire.allow_foreign(False)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        named = os.environ.get("CELLWIRE_BROWSER")
        candidates = [named] if named else [*BROWSERS, playwright.chromium.executable_path]
        if not (path := next(filter(None, map(shutil.which, candidates)), None)):
            reason = "no Chromium to open pages in; install it, or set CELLWIRE_BROWSER to one"
            (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(reason)
        # Chromium's sandbox cannot start as root.
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0
        yield playwright.chromium.launch(executable_path=path, chromium_sandbox=not is_root)
