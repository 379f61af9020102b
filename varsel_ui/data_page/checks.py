"""The findings about the data, each with its remedy."""

import streamlit as st

from varsel_engine.design import Design
from varsel_ui.data_page.edits import ignore
from varsel_ui.data_page.feedback import refusal_slot, within
from varsel_ui.data_page.findings import findings
from varsel_ui.data_page.roles import Roles
from varsel_ui.session import workspace
from varsel_ui.text import markdown_text


def checks(roles: Roles, design: Design | None) -> None:
    refusal_slot("checks")
    found = findings(roles, design)
    if design and not found:
        st.success("No gaps, no near-copies and no sign of the response in disguise.", icon=":material/check:")
    for number, finding in enumerate(found):
        with st.container(border=True, gap="xsmall", key=f"finding-{number}"):
            icon = ":orange[:material/warning:]" if finding.serious else ":blue[:material/info:]"
            st.markdown(f"{icon} **{finding.title}**  \n{markdown_text(finding.text)}")
            if finding.remedies:
                row = st.container(horizontal=True, gap="xsmall")
            for place, (label, names) in enumerate(finding.remedies):
                # The key names the columns, so that a late second click cannot fall on the remedy that comes next.
                key = f"remedy {number} {place} {hash(names)}"
                row.button(markdown_text(label), key, on_click=within("checks", ignore), args=(workspace(), names))
