"""Starts the dashboard on loopback and drives it in a real browser, for the browser tests and the benchmarks."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path

ROOT = Path(__file__).parents[2]
_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
# Without a screen, a GPU would only be emulated, at a cost.
BROWSER_FLAGS = ["--disable-gpu", "--disable-software-rasterizer"]
# A frame of ours, or of a page's run. Streamlit also logs a harmless traceback when a tab closes while it is sending.
_OURS = rf"{re.escape(str(ROOT))}\W(app\.py|pages|varsel_ui|varsel_engine)"
PAGE_FAULT = re.compile(rf'File "({_OURS}|.*\Wscriptrunner\W)')
_TRACES = """key => {
    const plain = values => Array.from(values ?? []);
    const traces = document.querySelector(`.st-key-${key} .js-plotly-plot`)?._fullData ?? [];
    return Object.fromEntries(traces.map(trace => [trace.name, {x: plain(trace.x), y: plain(trace.y)}]));
}"""
# In seconds; long enough for a first run to compile on a busy machine.
PATIENCE_MS = 1000 * int(os.environ.get("VARSEL_BROWSER_PATIENCE", "120"))


def find_browser():
    return next(filter(None, map(shutil.which, _BROWSERS)), None)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@contextmanager
def serving(log, script="app.py", port=None, flags=(), **environment):
    """Yields the address of a fresh server, whose output goes to the file `log`. With no script, `varsel` starts it."""
    port = port or free_port()
    flags = [f"--server.port={port}", "--server.address=127.0.0.1", "--server.headless=true", *flags]
    with open(log, "w") as output:
        command = [sys.executable, "-m", *(["streamlit", "run", script] if script else ["varsel_ui.command"]), *flags]
        server = subprocess.Popen(command, cwd=ROOT, env=os.environ | environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 60
        while not _healthy(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The server did not start:\n{Path(log).read_text()}")
            time.sleep(0.05)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.kill()
        server.wait()


def _healthy(port):
    connection = HTTPConnection("127.0.0.1", port, timeout=5)
    try:
        connection.request("GET", "/_stcore/health")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


class Dashboard:
    """One visitor. `page` is Playwright's; a `key` is the one given to a widget or to `plot`."""

    def __init__(self, page, address):
        self.page, self.address = page, address
        self.requests, self.script_errors = [], []
        page.set_default_timeout(PATIENCE_MS)
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("websocket", lambda connection: self.requests.append(connection.url.replace("ws", "http", 1)))
        page.on("pageerror", lambda error: self.script_errors.append(str(error)))

    def open(self, path=""):
        self.page.goto(f"{self.address}/{path}")
        return self

    def reload(self):
        self.wait_until_idle()
        self.page.reload()

    def go_to(self, title):
        """Another page of the same visit."""
        self.page.locator(".st-key-navigation").get_by_role("link", name=title).click()

    def widget(self, key):
        """A bound widget's key may be followed by a version."""
        return self.page.locator(f'.st-key-{_css(key)}, [class*="st-key-{_css(key)}--"]')

    def wait_for_text(self, text):
        """Fails at once, rather than after a long wait, if the page crashes."""
        crash = self.page.get_by_test_id("stException")
        self.page.get_by_text(text).filter(visible=True).or_(crash).first.wait_for()
        assert not crash.count(), "The page raised an exception; see the server's log."

    def wait_until_idle(self):
        """Until the page's script has ended, so that nothing is about to be replaced."""
        self.page.locator('[data-testid="stApp"][data-test-script-state="notRunning"]').wait_for()

    def wait_until_finished(self):
        """Until Explore's run is over and drawn."""
        self.wait_for_text("Replay")
        self.wait_for_chart("inclusion", "Posterior")
        # Charts are drawn a little after the text that arrives with them.
        self.page.wait_for_function("[...document.querySelectorAll('.varsel-plot')].every(each => !each.varsel.busy)")

    def upload(self, name, content, key="upload"):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        self.widget(key).locator("input[type=file]").set_input_files(file)

    def confirm(self):
        """Accept the guesses about an upload."""
        self.page.get_by_role("button", name="Show the answer").click()

    def choose(self, key, text):
        """The first option of a select box that matches the text."""
        self.widget(key).locator("input").click()
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.type(text)
        self.page.get_by_role("option", name=text).first.click()

    def boxes(self, *locators):
        """The elements' places on the screen once they have stopped moving, as they do when a font or formula loads."""
        self.page.evaluate("document.fonts.ready.then(() => {})")
        deadline, earlier = time.monotonic() + PATIENCE_MS / 1000, None
        while (boxes := [each.bounding_box() for each in locators]) != earlier or None in boxes:
            assert time.monotonic() < deadline, f"The elements are hidden or keep moving: {boxes}"
            earlier = boxes
            self.page.wait_for_timeout(150)
        return boxes

    def drag_slider(self, key, fraction, release=True):
        """To a fraction of the way along it."""
        slider = self.widget(key)
        thumb = slider.get_by_test_id("stSliderThumbValue").locator("..")
        # Hovering waits until nothing covers the thumb, as an expander does while it unfolds.
        thumb.hover()
        track, start = self.boxes(slider, thumb)
        thumb.hover()
        self.page.mouse.down()
        self.page.mouse.move(track["x"] + fraction * track["width"], start["y"] + start["height"] / 2, steps=3)
        if release:
            self.page.mouse.up()

    def traces(self, key):
        """A chart as drawn: each trace's `x` and `y`, by its name."""
        return self.page.evaluate(_TRACES, _css(key))

    def wait_for_chart(self, key, trace, unlike=None):
        """Until the named trace is drawn, and differs from an earlier reading of it. Returns all the traces."""
        condition = f"""([key, name, old]) => {{
            const now = ({_TRACES})(key)[name];
            return now && JSON.stringify(now) !== JSON.stringify(old);
        }}"""
        self.page.wait_for_function(condition, arg=[_css(key), trace, unlike])
        return self.traces(key)

    def outside_requests(self):
        return [
            url for url in self.requests if not url.startswith((f"{self.address}/", f"blob:{self.address}/", "data:"))
        ]


def _css(key):
    return re.sub(r"[^\w-]", "-", key)
