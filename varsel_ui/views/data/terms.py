"""Terms made from the columns: by choosing them, or by writing the formula."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from varsel_engine.base import VarselError
from varsel_engine.design import columns_used, own_column, spell_product
from varsel_ui.controls import bound
from varsel_ui.runtime.session import workspace
from varsel_ui.state import derive, edits
from varsel_ui.state.roles import TERM_ROLES, Roles
from varsel_ui.views.data.columns import compact_rows
from varsel_ui.views.data.feedback import refusal_slot, within

_KINDS = {
    "Log": "For a column above zero whose ratios matter more than its differences. The response may be logged too.",
    "Square": "Lets an effect bend. The column is centred first, so that its square does not merely repeat it.",
    "Interaction": "Lets one column's effect depend on another. Every pair of those chosen is added.",
    "Lag": "Earlier rows as predictors, for a table in time order. The response may be lagged too.",
}
_LONGEST_LAG = 100


def term_maker(roles: Roles) -> None:
    if workspace().data.unobserved:
        st.caption("Logs, squares, interactions and lags need the original rows. Sums of variables do not.")
        _made_terms(roles)
        return
    kind = st.segmented_control(
        "Kind of term", list(_KINDS), default="Log", required=True, key="kind of term", label_visibility="collapsed"
    )
    st.caption(_KINDS[kind])
    key = f"columns for {kind}"
    names = st.multiselect(
        "Columns", _suitable(roles, kind), key=key, placeholder="Choose columns", label_visibility="collapsed"
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        button = st.container(width="content")
        make = _maker(kind)

        def add() -> None:
            if not (chosen := st.session_state[key]):
                raise VarselError("Choose the columns first.")
            edits.edit(workspace(), lambda draft: make(draft, chosen))
            st.session_state[key] = []

        button.button(
            "Add", icon=":material/add:", type="primary" if names else "secondary", on_click=within("terms", add)
        )
    refusal_slot("terms")
    with st.container(key="messages-made"):
        _made_terms(roles)


def _maker(kind: str) -> Callable[..., None]:
    """Draws the kind's own setting. It is read when Add is clicked, which may come in the same message."""
    state = st.session_state
    if kind == "Log":
        st.checkbox("In place of the column itself", True, key="log in place")
        return lambda draft, names: derive.add_logs(draft, names, state["log in place"])
    if kind == "Lag":
        st.number_input("Lags", 1, _LONGEST_LAG, 1, key="longest lag", label_visibility="collapsed", width=130)
        st.markdown("rows back, and every shorter lag", width="content")
        return lambda draft, names: derive.add_lags(draft, names, state["longest lag"])
    return derive.add_squares if kind == "Square" else derive.add_interactions


def _suitable(roles: Roles, kind: str) -> list[str]:
    response, categories = columns_used(roles.response), roles.categories()
    return [
        name
        for name, profile in roles.facts.profiles.items()
        if not profile.left_out
        and (kind in ("Log", "Lag") or name not in response)
        and (kind in ("Interaction", "Lag") or (profile.span and profile.distinct > 2 and name not in categories))
    ]


def _made_terms(roles: Roles) -> None:
    made = [term for term in roles.terms if not own_column(term)]
    if not made:
        return

    def apply(cells: dict[int, dict[str, Any]]) -> None:
        edits.set_term_roles(workspace(), {made[row]: cell["Role"] for row, cell in cells.items() if cell.get("Role")})

    explained = "Choose Ignored to take a term out."
    bound.editor(
        pd.DataFrame({"Term": map(spell_product, made), "Role": map(roles.terms.get, made)}),
        within("terms", apply),
        "made terms",
        column_config={"Role": st.column_config.SelectboxColumn(options=TERM_ROLES, required=True, help=explained)},
        disabled=["Term"],
        alt="The terms made from columns, and their roles",
        **compact_rows(min(len(made), 6)),
    )


def formula_box() -> None:
    """A formula that is refused stays in the box, to be corrected."""
    space = workspace()
    formula, (shown, version) = space.analysis.formula, st.session_state.get("formula shown", (None, 0))
    version += shown != formula
    st.session_state["formula shown"], key = (formula, version), f"written##{version}"
    with st.form("write formula", border=False):
        st.text_area(
            "The formula follows your choices. Or write it yourself:",
            formula,
            key=key,
            height=100,
            help="A dot stands for every other column, and `- x` takes one out. Write `log(x)`, `sqrt(x)`, `a:b`, "
            "`a*b`, `I(x**2)`, `lag(x, 2)` or `C(x)`. Put a name with spaces or signs in backticks.",
        )
        use = partial(edits.set_formula, space)
        st.form_submit_button("Use this formula", on_click=within("formula", lambda: use(st.session_state[key])))
    refusal_slot("formula")
