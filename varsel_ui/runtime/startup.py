"""The server's first seconds. Every page calls `load_engine` before its own imports."""

import gc
import os
import socket
import threading
from contextlib import suppress
from importlib import import_module
from time import sleep

import streamlit as st
from threadpoolctl import threadpool_limits

from varsel_ui import GARBAGE_THRESHOLD
from varsel_ui.runtime import tab_storage
from varsel_ui.runtime.compiling import compile_ahead
from varsel_ui.runtime.internals import runtime
from varsel_ui.runtime.plot_loader import preload_plotly
from varsel_ui.runtime.streamlit_patches import patch_streamlit, stop_page

_BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

# Two threads that import different modules of one package can deadlock on Python's import locks.
_importing = threading.Lock()
_imported = threading.Event()


def load_engine() -> None:
    """Import the engine. Meanwhile the browser shows a notice, loads plotly.js, and sends what the tab has stored."""
    patch_streamlit()
    answered = tab_storage.has_answered()
    preload_plotly()
    notice = st.empty()
    if not (answered and _imported.is_set()):
        notice.text("Starting varsel…")
        # The pause lets another thread send the notice, since imports seldom release the GIL.
        sleep(0.02)
        _import_engine()
        if not answered:
            stop_page()
        notice.empty()


def prepare_for_first_visitor() -> None:
    """Runs on a thread beside a starting server, so that the first analysis is ready when a browser opens."""
    _wait_until_listening()
    print(f"\n  varsel is running. Open {_addresses()}\n  To stop it, press Ctrl+C.\n", flush=True)
    _import_engine()
    # The page meets any failure again, and explains it.
    with suppress(Exception):
        next(import_module("varsel_ui.state.workspace").Workspace().fitting().steps())


def _wait_until_listening() -> None:
    """Wait until the server listens and its port is known, for five seconds at most."""
    for _ in range(100):
        if getattr(getattr(runtime(), "state", None), "name", "INITIAL") != "INITIAL":
            return
        sleep(0.05)


def _addresses() -> str:
    """The server's addresses. Streamlit's greeting is off, since it advertises and looks up the external address."""
    host, base = st.get_option("server.address") or "0.0.0.0", st.get_option("server.baseUrlPath").strip("/")
    scheme = "https" if st.get_option("server.sslCertFile") else "http"

    def at(name: str) -> str:
        return f"{scheme}://{f'[{name}]' if ':' in name else name}:{st.get_option('server.port')}{base and '/'}{base}"

    if host in ("0.0.0.0", "::"):
        return f"{at('localhost')}, or from another computer {at(socket.gethostname())}"
    return host if host.startswith("unix://") else at(host)


def hold_blas_to_one_thread() -> None:
    """Idle BLAS threads would spin on the cores that the chains need. The environment may set another number."""
    if not any(name in os.environ for name in _BLAS_VARIABLES):
        threadpool_limits(1, "blas")
        # SciPy brings a BLAS of its own, which may not be loaded yet.
        os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))


def _import_engine() -> None:
    with _importing:
        if _imported.is_set():
            return
        hold_blas_to_one_thread()
        gc.set_threshold(GARBAGE_THRESHOLD)
        import_module("varsel_ui.state.workspace")
        gc.freeze()
        compile_ahead()
        _imported.set()
