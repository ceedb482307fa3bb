import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from rexlib.series.sources import http


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        status, body, *headers = self.server.answer(self.path)
        body = body.encode() if isinstance(body, str) else body
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **dict(headers)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    """A local server for every service. Set `answer(path) -> status, body, *headers`."""
    local = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    local.asked, local.pauses = [], []
    local.url = f"http://127.0.0.1:{local.server_port}"
    local.handle_error = lambda *_: None
    for service in ("FRED", "FRED_API", "BCRP", "DBNOMICS"):
        monkeypatch.setenv(f"REX_{service}_URL", local.url)
    monkeypatch.setenv("REX_SNAPSHOTS", str(tmp_path / "snapshots"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("FRED_API_KEY", raising=False)
    clock = SimpleNamespace(sleep=local.pauses.append, monotonic=http.time.monotonic)
    monkeypatch.setattr(http, "time", clock)
    thread = threading.Thread(target=local.serve_forever, args=(0.01,))
    thread.start()
    yield local
    local.shutdown()
    local.server_close()
    thread.join()
