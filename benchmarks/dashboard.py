"""How long the dashboard keeps a user waiting, in a real browser: `python benchmarks/dashboard.py`.

Measures the time from the command to the first result, on a first-ever start and on later ones, and from the release
of a slider to new charts on the 15 terms of the US crime data. After the first start it waits up to three minutes for
the compiling in the background, and then runs `compile_waits.py`. Needs Chromium or Chrome on PATH.
"""

import argparse
import os
import runpy
import statistics
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from time import perf_counter, sleep
from typing import Any

import psutil
from machine import stolen_time
from playwright.sync_api import sync_playwright

DRIVER = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "browser" / "dashboard_driver.py"))
CHARTS = {"inclusion": "Posterior", "model-frequencies": "Share of draws", "prior": "Slab: in"}
# Timed inside the browser, from the release until each chart has drawn a trace unlike its old one.
STOPWATCH = """charts => {
    const read = key => {
        const traces = document.querySelector(`.st-key-${key} .js-plotly-plot`)._fullData;
        const trace = traces.find(trace => trace.name === charts[key]);
        return trace && JSON.stringify([trace.x, trace.y]);
    };
    const old = Object.keys(charts).map(key => [key, read(key)]);
    window.waited = new Promise(resolve => addEventListener("pointerup", ({timeStamp}) => {
        const check = () => old.every(([key, before]) => read(key) && read(key) !== before)
            ? resolve((performance.now() - timeStamp) / 1000) : setTimeout(check, 10);
        check();
    }, {once: true, capture: true}));
}"""
# Playwright's own waits look on every frame, which keeps a browser without a graphics card busy painting.
DRAWN = """name => document.querySelector(".st-key-inclusion .js-plotly-plot")?._fullData?.some(t => t.name === name)"""
AHEAD_SECONDS = 180
FLOOR = 'import streamlit as st\nst.text("Hello")'


def slider_waits(dashboard: Any, moves: int) -> list[float]:
    """Each move goes to a value not tried before, so that no answer is a remembered one."""
    waits = []
    for move in range(moves):
        dashboard.wait_until_finished()
        dashboard.page.wait_for_timeout(1000)
        dashboard.drag_slider("prior.c", 0.1 + 0.35 * move / moves + 0.45 * (move % 2), release=False)
        dashboard.page.evaluate(STOPWATCH, CHARTS)
        dashboard.page.mouse.up()
        waits.append(dashboard.page.evaluate("window.waited"))
        dashboard.page.wait_for_timeout(1000)
    return waits


class Starts:
    """On one port and in one browser profile, so that a later start finds the browser's cache, as a user's does."""

    def __init__(self, playwright: Any, folder: Path, environment: dict[str, str]) -> None:
        self._playwright, self._folder, self._environment = playwright, folder, environment
        self._port = DRIVER["free_port"]()

    def time(
        self, shown: list[tuple[str, str]], script: str | None = None, moves: int = 0, stay: bool = False
    ) -> list[float]:
        """Seconds until each condition holds in the browser, and then the wait after each move of a slider."""
        browser = self._playwright.chromium.launch_persistent_context(
            self._folder / "profile",
            executable_path=DRIVER["find_browser"](),
            args=DRIVER["BROWSER_FLAGS"],
            viewport={"width": 1440, "height": 900},
        )
        page, seconds = browser.pages[0], []
        page.wait_for_timeout(2000)
        launched = perf_counter()
        with browser, DRIVER["serving"](self._folder / "log.txt", script, self._port, **self._environment) as address:
            dashboard = DRIVER["Dashboard"](page, address).open()
            for condition, argument in shown:
                page.wait_for_function(condition, arg=argument, polling=50)
                seconds.append(perf_counter() - launched)
            if stay:
                watch_compiling(launched)
            return seconds + slider_waits(dashboard, moves)


def watch_compiling(launched: float) -> None:
    (server,) = (child for child in psutil.Process().children() if "varsel_ui.command" in child.cmdline())
    own, used, memory = sum(server.cpu_times()[:2]), {}, {}
    while (compilers := server.children()) and perf_counter() - launched < AHEAD_SECONDS:
        for compiler in compilers:
            with suppress(psutil.Error):
                used[compiler] = sum(compiler.cpu_times()[:2])
                memory[compiler] = max(memory.get(compiler, 0), compiler.memory_info().rss >> 20)
        sleep(0.5)
    print(f"the server had used {own:.1f} s of CPU by the first result")
    print(
        f"compiling ahead {'was cut off' if compilers else 'ended'} at {perf_counter() - launched:.0f} s "
        f"(target {AHEAD_SECONDS} s), after {' + '.join(f'{each:.0f}' for each in used.values())} s of CPU in "
        f"{' + '.join(map(str, memory.values()))} MB; load average {psutil.getloadavg()[0]:.1f}",
        flush=True,
    )


def spread(seconds: list[float], digits: int = 1) -> str:
    middle, least, most = (f"{pick(seconds):.{digits}f}" for pick in (statistics.median, min, max))
    return f"median {middle} s, from {least} to {most} s over {len(seconds)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moves", type=int, default=10, choices=range(1, 21), metavar="1..20")
    parser.add_argument("--warm", action="store_true", help="use the usual compile cache, so that nothing compiles")
    options = parser.parse_args()
    # A user's Python keeps its bytecode between starts.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if not DRIVER["find_browser"]():
        sys.exit("There is no Chromium or Chrome on PATH.")
    chart, result = (DRAWN, "Prior"), (DRAWN, "Posterior")

    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright, stolen_time():
        folder = Path(name)
        cache = {} if options.warm else {"VARSEL_CACHE_DIR": str(folder / "cache")}
        starts = Starts(playwright, folder, cache)
        first = starts.time([chart, result], stay=not options.warm)
        if not options.warm:
            print(
                f"first-ever start: first chart {first[0]:.1f} s (target 8 s), first result {first[1]:.1f} s",
                flush=True,
            )
            subprocess.run(
                [sys.executable, Path(__file__).with_name("compile_waits.py")], env=os.environ | cache, check=True
            )
        print(f"later starts: first result, {spread([starts.time([result])[0] for _ in range(3)])} (target 3.5 s)")
        (folder / "floor.py").write_text(FLOOR)
        hello = ("text => document.body?.innerText.includes(text)", "Hello")
        print(f"a one-line app: {spread([starts.time([hello], str(folder / 'floor.py'))[0] for _ in range(3)])}")
        waits = starts.time([result], moves=options.moves)[1:]
        print(f"slider release to three new charts: {spread(waits, 2)} (target 0.5 s)")


if __name__ == "__main__":
    main()
