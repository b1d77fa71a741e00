"""How quickly the editor's scopes follow a slider, and how smoothly a large diagram moves.

python benchmarks/editor.py     (needs the test extra, and Chromium)
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from playwright.sync_api import Browser, Page, sync_playwright

MOVES, FRAMES, BLOCKS = 100, 120, 200
TARGET_MS, TARGET_95_MS, FRAME_MS = 50, 100, 1000 / 60

# From the slider's event until the plots are drawn, which uPlot does before the next task.
SLIDE = """async (slider, moves) => {
    const results = document.querySelector("[aria-label=Results]"), times = [];
    for (let move = 0; move < moves; move++) {
        await new Promise(requestAnimationFrame);
        const started = performance.now();
        const idle = new Promise((done) => new MutationObserver((_, observer) => {
            if (results.ariaBusy === "false") done(observer.disconnect());
        }).observe(results, { attributeFilter: ["aria-busy"] }));
        slider.value = Number(slider.min) + (10 + move % 60) * slider.step;
        slider.dispatchEvent(new Event("input", { bubbles: true }));
        await idle;
        await new Promise((done) => setTimeout(done));
        times.push(performance.now() - started);
    }
    return times;
}"""
# A pointer event in each frame. The times are those between frames.
DRAG = """async (target, [button, frames]) => {
    const { x, y } = target.getBoundingClientRect(), times = [];
    const send = (type, i) => target.dispatchEvent(new PointerEvent(
        type, { bubbles: true, button, buttons: 1, clientX: x + 2 * i, clientY: y + i }));
    send("pointerdown", 0);
    let last = await new Promise(requestAnimationFrame);
    for (let frame = 1; frame <= frames; frame++) {
        send("pointermove", frame < frames / 2 ? frame : frames - frame + 10);
        const now = await new Promise(requestAnimationFrame);
        times.push(now - last);
        last = now;
    }
    send("pointerup", 10);
    return times;
}"""


def large_diagram() -> str:
    """Rows of ten blocks, each row with a wire from the one before."""
    kinds = ["clock", "sensor", "gain", "sum", "saturation", "delay", "abs", "gain", "sensor"]
    blocks, wires = [], []
    for row in range(BLOCKS // 10):
        names = [f"{kind}_{row}_{i}" for i, kind in enumerate([*kinds, "statistics"])]
        blocks += [f"  {name}: {{type: {name.partition('_')[0]}}}" for name in names]
        wires += [f"  - {' -> '.join(names[:4])}.a", f"  - {' -> '.join(names[3:])}"]
        wires.append(f"  - sensor_{max(row - 1, 0)}_1 -> {names[3]}.b")
    return "\n".join(["dt: 1", "duration: 100", "blocks:", *blocks, "wires:", *wires, ""])


@contextmanager
def editing(browser: Browser, name: str, folder: str) -> Iterator[Page]:
    command = [sys.executable, "-m", "cellwire", "edit", name, "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as editor:
        try:
            page = browser.new_page(viewport={"width": 1440, "height": 800})
            page.goto(editor.stdout.readline().split()[-1])
            page.get_by_role("status", name="Run").get_by_text("Ran").wait_for(timeout=120_000)
            yield page
            page.close()
        finally:
            editor.terminate()


def cpu_seconds() -> float:
    """Of the browser, the server and its worker together."""
    return sum(sum(each.cpu_times()[:2]) for each in psutil.Process().children(recursive=True))


def report(label: str, measure: Callable[[], list[float]], target: str) -> None:
    before = cpu_seconds()
    times = measure()
    cpu = 1000 * (cpu_seconds() - before) / len(times)
    median, slow = np.percentile(times, [50, 95])
    print(f"{label:<28}{median:8.1f}{slow:8.1f}{cpu:8.1f}   {target}", flush=True)


def main() -> None:
    names = [os.environ.get("CELLWIRE_BROWSER", "chromium"), "chromium-browser", "google-chrome"]
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        path = next(filter(None, map(shutil.which, names)), None)
        browser = playwright.chromium.launch(executable_path=path)
        print(f"{'ms':<28}{'median':>8}{'95th':>8}{'CPU':>8}   target")
        with editing(browser, "quickstart", folder) as page:
            page.get_by_role("button", name="amps, sensor").click()
            slider = page.get_by_role("slider", name="bias slider")
            slider.evaluate(SLIDE, 10)
            target = f"{TARGET_MS}, and {TARGET_95_MS} at the 95th percentile"
            report("slider to plot, quickstart", lambda: slider.evaluate(SLIDE, MOVES), target)
        Path(folder, "large.yaml").write_text(large_diagram(), "utf-8")
        with editing(browser, "large.yaml", folder) as page:
            block = page.get_by_role("button", name="sum_9_3, sum")
            for label, button in (("panning", 2), ("dragging one of", 0)):
                report(
                    f"frame, {label} {BLOCKS}",
                    lambda button=button: block.evaluate(DRAG, [button, FRAMES]),
                    f"{FRAME_MS:.1f}",
                )


if __name__ == "__main__":
    main()
