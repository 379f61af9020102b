"""How long the dashboard keeps a user waiting, in a real browser: `python benchmarks/dashboard.py`.

Measures the time to the first chart on a first-ever start and on a later one, and from the release of a slider to
new charts on the 15 terms of the US crime data. Needs Chromium or Chrome on PATH.
"""

import argparse
import os
import runpy
import statistics
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any

from playwright.sync_api import sync_playwright

DRIVER = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "browser" / "dashboard_driver.py"))
CHARTS = {"inclusion": "Posterior", "frequencies": "Share of draws", "prior": "Slab: in"}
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
            ? resolve((performance.now() - timeStamp) / 1000) : requestAnimationFrame(check);
        check();
    }, {once: true, capture: true}));
}"""


def slider_waits(dashboard: Any, moves: int) -> list[float]:
    """Each move goes to a value not tried before, so that no answer is a remembered one."""
    waits = []
    for move in range(moves):
        dashboard.wait_until_finished()
        dashboard.page.wait_for_timeout(500)
        dashboard.drag_slider("prior.c", 0.1 + 0.35 * move / moves + 0.45 * (move % 2), release=False)
        dashboard.page.evaluate(STOPWATCH, CHARTS)
        dashboard.page.mouse.up()
        waits.append(dashboard.page.evaluate("window.waited"))
    return waits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moves", type=int, default=10, choices=range(1, 21), metavar="1..20")
    parser.add_argument(
        "--warm", action="store_true", help="skip the first-ever start, and use the usual compile cache"
    )
    options = parser.parse_args()
    # A user's Python keeps its bytecode between starts.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    executable = DRIVER["find_browser"]() or sys.exit("There is no Chromium or Chrome on PATH.")
    starts = {"later start": 4} if options.warm else {"first-ever start": 20, "later start": 4}

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=DRIVER["BROWSER_FLAGS"])
        cache = {} if options.warm else {"VARSEL_CACHE_DIR": str(Path(folder, "cache"))}
        for start, target in starts.items():
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            launched = perf_counter()
            with DRIVER["serving"](Path(folder, "log.txt"), **cache) as address:
                listening = perf_counter() - launched
                dashboard = DRIVER["Dashboard"](page, address).open()
                dashboard.wait_for_chart("inclusion", "Prior")
                drawn = perf_counter() - launched
                dashboard.wait_for_chart("inclusion", "Posterior")
                print(
                    f"{start}: first result charted {perf_counter() - launched:.1f} s after the command "
                    f"(target {target} s; server up at {listening:.1f} s, prior charted at {drawn:.1f} s)"
                )
                dashboard.wait_until_finished()
                if start == "later start":
                    waits = slider_waits(dashboard, options.moves)
                    print(
                        f"slider release to three new charts: median {statistics.median(waits):.2f} s, "
                        f"from {min(waits):.2f} to {max(waits):.2f} s over {len(waits)} moves (target 0.5 s)"
                    )
            page.close()


if __name__ == "__main__":
    main()
