"""The `varsel` command. Heavy imports wait until the arguments have been read."""

import gc
import os
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from varsel_ui import GARBAGE_THRESHOLD
from varsel_ui.command.terminal import say


def main(argv: Sequence[str] | None = None) -> int:
    try:
        return _dispatch(list(sys.argv[1:] if argv is None else argv))
    except BaseException as error:
        if not _was_interrupted(error):
            raise
        say("varsel: stopped.")
        return 130


def _was_interrupted(error: BaseException | None) -> bool:
    """Whether Ctrl-C caused the error. A compiled library that is interrupted while loading raises its own kind."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _dispatch(arguments: list[str]) -> int:
    from varsel_ui.command.arguments import parser

    # The matrices are small, and BLAS's idle threads would spin on the cores that the chains need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(GARBAGE_THRESHOLD)
    if not arguments or (arguments[0].startswith("--") and arguments[0] not in ("--help", "--version")):
        return open_dashboard(arguments)
    flags = parser().parse_args(arguments)

    from varsel_engine.base import VarselError
    from varsel_ui.command.assess import assess
    from varsel_ui.command.prepare import prepare
    from varsel_ui.command.refusals import explain
    from varsel_ui.command.run import run

    try:
        {"run": run, "assess": assess, "prepare": prepare}[flags.command](flags)
    except VarselError as error:
        say(f"varsel: {error if flags.command == 'prepare' else explain(error, flags)}")
        return 2
    except BrokenPipeError:
        # Under `| head`, Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def dashboard_script() -> Path:
    package = Path(__file__).parents[1]
    in_wheel = package / "dashboard" / "app.py"
    return in_wheel if in_wheel.is_file() else package.parent / "app.py"


def open_dashboard(streamlit_flags: list[str]) -> int:
    from streamlit.web.cli import main as streamlit

    from varsel_ui.runtime.startup import prepare_for_first_visitor

    threading.Thread(target=prepare_for_first_visitor, daemon=True).start()
    return streamlit(["run", str(dashboard_script()), *streamlit_flags], prog_name="streamlit")
