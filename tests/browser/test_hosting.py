"""Behind a proxy, and as `make run` starts it."""

import os
import select
import socket
import socketserver
import threading
from contextlib import suppress
from urllib.parse import urlsplit

import pytest

from varsel_engine.numerics.kernel_cache import cache_folder

PREFIX = "/~/+"


class Stripper(socketserver.StreamRequestHandler):
    """Serves one request or websocket below PREFIX, which it takes off. Anything else is not found."""

    rbufsize = 0

    def handle(self):
        first, *headers = [*iter(lambda: self.rfile.readline().rstrip(), b"")] or [b""]
        if f" {PREFIX}/".encode() not in first:
            self.wfile.write(b"HTTP/1.1 404 Not Found\r\nConnection: close\r\nContent-Length: 0\r\n\r\n")
            return
        if b"upgrade: websocket" not in map(bytes.lower, headers):
            headers = [*(line for line in headers if not line.lower().startswith(b"connection")), b"Connection: close"]
        with socket.create_connection(self.server.behind) as server, suppress(OSError):
            server.sendall(b"\r\n".join([first.replace(PREFIX.encode(), b"", 1), *headers, b"", b""]))
            other = {server: self.request, self.request: server}
            while data := (ready := select.select(other, [], [])[0][0]).recv(2**16):
                other[ready].sendall(data)


@pytest.fixture
def proxy(server):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Stripper) as stripper:
        stripper.behind, stripper.daemon_threads = ("127.0.0.1", urlsplit(server).port), True
        threading.Thread(target=stripper.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{stripper.server_address[1]}"
        stripper.shutdown()


def test_behind_a_proxy_that_strips_a_prefix(visit, proxy):
    dashboard = visit(proxy).open(f"{PREFIX[1:]}/")
    dashboard.wait_until_finished()
    dashboard.upload("tiny.csv", b"x,y\n1.5,2.1\n2.5,2.9\n3.1,4.4\n4.7,4.6\n5.2,6.8\n6.9,7.0\n")
    dashboard.confirm()
    dashboard.wait_for_text("on 1 candidate term")
    dashboard.go_to("Compare")
    dashboard.page.wait_for_url(f"{proxy}{PREFIX}/Compare?analysis=private")
    dashboard.reload()
    dashboard.wait_for_chart("side-by-side", "A · Exact")
    assert dashboard.page.get_by_role("heading", name="tiny.csv").count() == 1


def test_charts_that_cannot_load_say_so_and_can_be_tried_again(dashboard):
    dashboard.page.route("**/plotly.min.js*", lambda route: route.fulfill(status=502))
    dashboard.open().wait_for_text("Replay")
    dashboard.wait_for_text("the server answered 502")
    dashboard.page.unroute("**/plotly.min.js*")
    dashboard.page.get_by_role("button", name="Try again").first.click()
    dashboard.wait_for_chart("model-frequencies", "Share of draws")
    assert dashboard.page.get_by_text("could not be loaded").count() == 0


@pytest.mark.skipif(os.name != "posix", reason="It stands in for the browser with a shell script.")
def test_the_command_opens_a_browser_prints_the_address_and_advertises_nothing(visit, driver, tmp_path):
    for name in ("xdg-open", "open"):
        (tmp_path / name).write_text(f'#!/bin/sh\necho "$1" > {tmp_path}/opened\n')
        (tmp_path / name).chmod(0o755)
    # Streamlit shows its card to those who have such a folder.
    (tmp_path / ".cursor").mkdir()
    environment = {
        "HOME": str(tmp_path),
        "PATH": f"{tmp_path}:{os.environ['PATH']}",
        "VARSEL_CACHE_DIR": str(cache_folder()),
    }
    flags = ["--server.headless=false", "--server.maxUploadSize=3"]
    with driver["serving"](tmp_path / "log.txt", None, flags=flags, **environment) as address:
        dashboard = visit(address).open()
        dashboard.wait_until_finished()
        assert dashboard.page.get_by_text("skills").count() == 0
        dashboard.go_to("Results")
        dashboard.page.get_by_role("tab", name="How well does it predict?").click()
        dashboard.widget("new rows").get_by_text("3MB per file").wait_for()
    assert (tmp_path / "opened").read_text().strip() == address
    assert (tmp_path / "log.txt").read_text().split()[:5] == ["varsel", "is", "running.", "Open", address]
