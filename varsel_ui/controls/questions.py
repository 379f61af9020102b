"""A page's tabs, each named by a question, with any further views of it one level down."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import streamlit as st

from varsel_ui.controls import bound

Questions = Mapping[str, Mapping[str, str]]
"""By question, the title of each of its views. A view's key is its name in links, which never changes."""


@contextmanager
def open_view(state_key: str, questions: Questions) -> Iterator[str]:
    """Draws the tabs, and gives the key of the view to draw inside the open one.

    The session's state holds only that view, under `state_key`, so a link to a view also opens its tab.
    """
    owners = {view: question for question, views in questions.items() for view in views}
    wanted = st.session_state.get(state_key)
    view = wanted if wanted in owners else next(iter(owners))
    question, containers = owners[view], list[Any]()

    def choose(view: str) -> None:
        st.session_state[state_key] = view

    def tabs(label: str, default: str, **options: Any) -> None:
        containers.extend(st.tabs(list(questions), default=default, **options))

    bound.bound(tabs, "", question, lambda new: choose(next(iter(questions[new]))), f"{state_key} question")
    with containers[list(questions).index(question)]:
        if len(views := questions[question]) > 1:
            bound.bound(
                st.pills,
                "View",
                view,
                choose,
                f"{state_key} view {list(questions).index(question)}",
                options=list(views),
                format_func=views.get,
                required=True,
                label_visibility="collapsed",
            )
        yield view
