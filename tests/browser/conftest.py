"""One server and one browser for all browser tests. A test takes `dashboard`, a fresh visitor, and calls `open()`."""

import os
import runpy
import warnings
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

# Test folders are not importable packages.
_driver = runpy.run_path(str(Path(__file__).with_name("dashboard_driver.py")))


@pytest.fixture(scope="session")
def browser():
    path = _driver["find_browser"]()
    if path is None:
        message = "BROWSER TESTS DID NOT RUN: there is no Chromium or Chrome on PATH."
        if os.environ.get("VARSEL_REQUIRE_BROWSER") == "1":
            pytest.fail(message)
        warnings.warn(message, stacklevel=1)
        pytest.skip(message)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_driver["BROWSER_FLAGS"])


@pytest.fixture(scope="session")
def server_log(tmp_path_factory):
    return tmp_path_factory.mktemp("server") / "log.txt"


@pytest.fixture(scope="session")
def server(browser, server_log):
    with _driver["serving"](server_log) as address:
        yield address


@pytest.fixture
def driver():
    return _driver


@pytest.fixture
def visit(browser, server, server_log):
    """Makes visitors; keywords go to Playwright's `new_context`.

    Afterwards it checks that no request left the server, and that neither the browser nor a page raised.
    """
    visitors, logged = [], len(server_log.read_text())

    def new_visitor(address=server, **options):
        context = browser.new_context(**{"viewport": {"width": 1440, "height": 900}} | options)
        visitors.append(_driver["Dashboard"](context.new_page(), address))
        return visitors[-1]

    yield new_visitor
    log = server_log.read_text()[logged:]
    for visitor in visitors:
        visitor.page.context.close()
    assert not _driver["PAGE_FAULT"].search(log), log
    for visitor in visitors:
        assert visitor.outside_requests() == []
        assert visitor.script_errors == []


@pytest.fixture
def dashboard(visit):
    return visit()
