"""The one way to reach a part of Streamlit that is not public, so that losing it never takes a page down."""

import logging
from functools import cache
from pkgutil import resolve_name
from typing import Any


@cache
def internal(name: str) -> Any:
    """The object named as "module:attribute" below `streamlit`, or None, with a line in the log, if it is gone."""
    try:
        return resolve_name(f"streamlit.{name}")
    except (ImportError, AttributeError):
        logging.getLogger(__name__).warning("This Streamlit has no %s, so varsel does without it.", name)
        return None


def runtime() -> Any:
    """The running server, or None."""
    exists, instance = internal("runtime:exists"), internal("runtime:get_instance")
    return instance() if exists and instance and exists() else None


def run_context() -> Any:
    """The context of the page's script run, or None."""
    find = internal("runtime.scriptrunner:get_script_run_ctx")
    return find() if find else None
