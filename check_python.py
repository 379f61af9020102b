"""Stops an install that cannot succeed, with the reason. `make` runs it, and pip loads it as a build hook."""

import platform
import sys

if sys.version_info < (3, 11):  # noqa: UP036 (this file runs under any Python)
    sys.exit("varsel needs Python 3.11 or newer. Try: make PYTHON=python3.12")
if sys.version_info >= (3, 14) and (sys.platform, platform.machine()) == ("darwin", "x86_64"):
    sys.exit(
        "On an Intel Mac, varsel needs Python 3.11 to 3.13, because numba has no build there for later versions. "
        "Try: make PYTHON=python3.13"
    )


def get_build_hook() -> type:
    """Hatch requires a hook, but loading this file has already done the work."""
    from hatchling.builders.hooks.plugin.interface import BuildHookInterface

    return type("PythonCheck", (BuildHookInterface,), {})
