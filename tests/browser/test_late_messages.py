"""Messages that arrive late, as they do on a busy machine or a slow connection."""

from time import monotonic

from streamlit.proto.BackMsg_pb2 import BackMsg

PAGE = """
import streamlit as st
from varsel_ui.runtime.streamlit_patches import patch_streamlit

patch_streamlit()
if st.session_state.pop("stop", False):
    st.button("Go on")
    st.stop()
st.button("Stop early", on_click=st.session_state.update, args=({"stop": True},))
st.button("Fail", on_click=lambda: 1 / 0)
st.text("One more element, so that the fragment's place does not exist on the shorter pages.")
st.fragment(lambda: st.text("Live"), run_every=0.1)()
"""


def recorded_ticks(page):
    """Returns a list that fills with functions, each of which sends one of the browser's timer ticks again."""
    ticks = []

    def relay(browser_side):
        server_side = browser_side.connect_to_server()

        def forward(message):
            if BackMsg.FromString(message).rerun_script.is_auto_rerun:
                ticks.append(lambda: server_side.send(message))
            server_side.send(message)

        browser_side.on_message(forward)

    page.route_web_socket("**/_stcore/stream", relay)
    return ticks


def test_a_late_tick_is_ignored_after_a_page_ends_early_and_an_exception_is_logged(visit, driver, tmp_path):
    script, log = tmp_path / "page.py", tmp_path / "log.txt"
    script.write_text(PAGE)
    with driver["serving"](log, str(script)) as address:
        dashboard = visit(address)
        page, ticks = dashboard.page, recorded_ticks(dashboard.page)
        for button, ending in (("Stop early", page.get_by_text("Go on")), ("Fail", page.get_by_test_id("stException"))):
            dashboard.open().wait_for_text("Live")
            ticks.clear()
            deadline = monotonic() + driver["PATIENCE_MS"] / 1000
            while not ticks:
                assert monotonic() < deadline, "The browser sent no tick."
                page.wait_for_timeout(50)
            assert not driver["PAGE_FAULT"].search(log.read_text())
            page.get_by_role("button", name=button).click()
            ending.wait_for()
            dashboard.wait_until_idle()
            ticks[-1]()
            # An ignored tick has no reply to wait for.
            page.wait_for_timeout(500)
            assert dashboard.script_errors == []
            assert ending.is_visible()
    assert driver["PAGE_FAULT"].search(log.read_text())
