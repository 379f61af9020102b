import pytest
from streamlit.testing.v1 import AppTest

from varsel_engine import VarselError
from varsel_engine.base import memory
from varsel_engine.table import AmbiguousFile, large_files, read
from varsel_ui.command import dashboard_script
from varsel_ui.runtime import serving
from varsel_ui.state.job import Job
from varsel_ui.state.workspace import Workspace

CSV = b"x,g,y\n" + b"".join(b"%d.5,g%d,%d\n" % (row, row % 3, row * 7 % 11 if row else -999) for row in range(40))
FULL = "too little memory free"


@pytest.fixture
def using(monkeypatch):
    """Sets how many of the 1,000 MB allowed the process itself seems to use."""
    serving._cap_memory()
    monkeypatch.setattr(memory, "_cap", 1000 << 20)

    def use(megabytes):
        monkeypatch.setattr(memory, "in_use", lambda: (megabytes << 20) + sum(memory.HELD_BY_CHILDREN.values()))

    return use


def test_a_nearly_full_server_turns_away_visitors_and_files_but_not_those_at_work(using, visit):
    using(950)
    newcomer = AppTest.from_file(str(dashboard_script()), default_timeout=120).run()
    assert FULL in newcomer.info[0].value
    assert "workspace" not in newcomer.session_state
    page = visit().finish()
    with pytest.raises(VarselError, match=FULL):
        page.space.open_upload("mine.csv", CSV)
    assert page.space.data.sample == "hald"
    using(100)
    assert newcomer.button[0].click().run().sidebar.selectbox
    newcomer.session_state["jobs"].discard_unfinished()


def test_a_full_server_builds_no_design_and_stops_its_jobs(using):
    using(1000)
    with pytest.raises(VarselError, match=FULL):
        Workspace().design()
    using(1001)
    job = Job(step for step in range(9))
    job.wait(30)
    assert FULL in str(job.error)


def test_a_large_file_is_read_apart_with_the_same_outcome(monkeypatch):
    monkeypatch.setattr(large_files, "_is_quick_to_read", lambda *_: False)
    monkeypatch.setattr(large_files, "read", None)
    found, expected = large_files.read_upload(CSV), read(CSV)
    assert found.table.equals(expected.table)
    assert found.warnings[0].remedies == expected.warnings[0].remedies
    with pytest.raises(AmbiguousFile) as question:
        large_files.read_upload(b"a\tb\n1,234\t2,345\n3,456\t4,567\n")
    assert len(question.value.choices) == 2


def test_a_reader_that_outgrows_the_cap_is_stopped(using, monkeypatch):
    monkeypatch.setattr(large_files, "_is_quick_to_read", lambda *_: False)
    using(880)
    with pytest.raises(VarselError, match=FULL):
        large_files.read_upload(CSV)
    assert memory.HELD_BY_CHILDREN == {}


@pytest.mark.parametrize(("trial_seconds", "is_quick"), [(0.01, True), (0.5, False)])
def test_a_trial_decides_whether_text_of_middling_size_is_worth_a_process(monkeypatch, trial_seconds, is_quick):
    monkeypatch.setattr(large_files, "_LARGE_TEXT", 0)
    monkeypatch.setattr(large_files, "thread_time", iter([0, trial_seconds]).__next__)
    content = b"a,b\n" + b"".join(b"%d.5,%d\n" % (row, row % 7) for row in range(400))
    assert large_files._is_quick_to_read(content, None) == is_quick
