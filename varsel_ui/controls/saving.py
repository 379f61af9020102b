"""Saving, loading and linking, on any page."""

from urllib.parse import urlencode

import streamlit as st

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError, limits, listed
from varsel_ui.controls.upload import upload_box
from varsel_ui.runtime.session import LINK_FOLLOWED, OWN_LINK, attempt, notify, workspace
from varsel_ui.runtime.tab_storage import upload_in_another_tab
from varsel_ui.state.address import PRIVATE, TOO_LONG, current_link
from varsel_ui.state.links import PARAMETER, pack, unpack
from varsel_ui.state.page_settings import state_from
from varsel_ui.state.released_links import with_linked_study
from varsel_ui.state.workspace import Workspace
from varsel_ui.text import markdown_text


def follow_link(page: str) -> None:
    """Open the link that the session began with. Any later one in the address is the tab's own."""
    if st.session_state.get(LINK_FOLLOWED):
        return
    token, space = st.query_params.get(PARAMETER), workspace()
    is_new = token != st.session_state.get(OWN_LINK)
    if token == TOO_LONG and is_new:
        space.notes = ["That address holds no settings, since they were too many. Ask for the analysis file."]
    elif token not in (None, PRIVATE) and is_new:
        attempt(_open_link, page, token)
    elif not space.files and (token == PRIVATE or upload_in_another_tab()) and page != "Learn":
        space.notes = [
            f"This is the sample {listed([space.data.title])}. An upload and its settings stay in the tab where it was "
            "made, and no address holds them. Go back to that tab, or upload the file here."
        ]
    st.session_state[LINK_FOLLOWED] = True


def _open_link(page: str, token: str) -> None:
    link = unpack(token)
    if link.analysis:
        workspace().open(with_linked_study(link.analysis, link.view))
    st.session_state.update(state_from(page, link.view))


def save_and_share(place: str = "sidebar") -> None:
    """`place` keeps the widgets' keys apart when they are drawn twice on a page."""
    space = workspace()
    analysis = space.saved_analysis()
    st.download_button(
        "Save the analysis",
        analysis.to_json(),
        f"{space.data.stem}-analysis.json",
        "application/json",
        key=f"{place} save",
        help="A small file with every setting, but not the data. `varsel run` reads it too.",
        on_click="ignore",
        icon=":material/save:",
    )
    upload_box("Open a saved analysis", _load, f"{place} analysis file", limits.MAX_ANALYSIS_BYTES, type="json")
    try:
        address = _address()
    except VarselError as error:
        st.caption(markdown_text(error))
        return
    st.markdown("A link to this page, with its settings")
    with st.container(key=f"{place} link"):
        st.code(address, language=None)
    if analysis.data:
        st.caption(markdown_text(f"It holds column names but no data, so it will ask for {analysis.data}."))


def _load(space: Workspace, name: str, content: bytes) -> None:
    space.open(Analysis.from_json(content))
    if not space.awaiting:
        notify(f"Opened {name} on {space.data.title}.")


def _address() -> str:
    token = pack(current_link(workspace(), st.session_state["page"], st.session_state))
    # Widgets that are bound to the address carry their own settings.
    bound = {name: st.query_params.get_all(name) for name in st.query_params}
    return f"{st.context.url or ''}?{urlencode(bound | {PARAMETER: [token]}, doseq=True)}"
