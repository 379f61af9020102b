from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from varsel_ui.controls.bound import VERSION_MARK
from varsel_ui.state.workspace import Workspace

APP = Path(__file__).parents[2] / "app.py"


class Visit:
    """The dashboard under `AppTest` (`app`), on a workspace (`space`) that a test may set before or between runs."""

    def __init__(self, sample):
        self.space = Workspace()
        self.space.open_sample(sample)
        self.space.change({"draws": 500})
        self.space.history.clear()
        self.app = AppTest.from_file(str(APP), default_timeout=120)
        self.app.session_state["workspace"] = self.space
        self.unfolded = ()

    def run(self):
        """Rerun the page, with the sidebar's sections of the titles in `unfolded` open."""
        for title in self.unfolded:
            self.app.session_state[title] = True
        self.app.run()
        assert not self.app.exception
        return self

    def finish(self, job="fit"):
        """`AppTest` never polls, so wait for the job and then draw its result."""
        self.run()
        running = self.app.session_state["jobs"].get(job)
        while running.running:
            running.wait(1)
        assert running.error is None
        return self.run()

    def widgets(self, kind):
        """Those of a kind, such as "selectbox", by the key that the page gave."""
        return {str(widget.key).partition(VERSION_MARK)[0]: widget for widget in getattr(self.app, kind)}

    def set(self, kind, key, value):
        self.widgets(kind)[key].set_value(value)
        return self.run()

    def click(self, label):
        next(button for button in self.app.button if button.label == label).click()
        return self.run()

    def text(self, kind):
        """All elements of a kind, such as "error" or "caption", as they read."""
        return " ".join(element.value for element in getattr(self.app, kind)).replace("\\", "").replace("\u2060", "")


@pytest.fixture
def visit(monkeypatch):
    """Makes a `Visit` to a sample, with short runs."""
    monkeypatch.setattr("varsel_ui.views.explore.layout.HEAD_START_SECONDS", 0)
    visits = []

    def new_visit(sample="hald"):
        visits.append(Visit(sample))
        return visits[-1]

    yield new_visit
    for state in (each.app.session_state for each in visits):
        if "jobs" in state:
            state["jobs"].discard_unfinished()
