"""Replies that state no length, from a loopback server."""

import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import polars as pl
import pytest

from fleetcast import InputError
from fleetcast.datamodules.sources import download


@pytest.fixture(params=[b"PAR1", b"PK"])
def site(request, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "PAUSES", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    content, replies, path = io.BytesIO(), [], tmp_path / "month"
    if request.param == b"PK":
        with zipfile.ZipFile(content, "w") as archive:
            archive.writestr("zones.txt", "zone " * 40)
    else:
        pl.DataFrame({"zone": range(40)}).write_parquet(content)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if not replies:
                return self.send_error(404)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(replies.pop(0))

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        url = f"http://127.0.0.1:{server.server_port}/month"
        yield SimpleNamespace(
            fetch=lambda: download.download(url, path, request.param).read_bytes(),
            whole=content.getvalue(),
            replies=replies,
            path=path,
        )
        server.shutdown()


def test_a_cut_reply_is_not_kept(site):
    site.replies += [site.whole[:end] for end in (4, 60, -30, -1)]
    with pytest.raises(InputError, match=r"failed 4 times .*cut short"):
        site.fetch()
    assert not list(site.path.parent.iterdir())
    site.replies += [site.whole[:60], site.whole]
    assert site.fetch() == site.whole == site.fetch()


def test_a_damaged_file_in_the_cache_is_named_or_fetched_again(site):
    site.path.write_bytes(site.whole[:60])
    with pytest.raises(InputError) as refusal:
        site.fetch()
    assert f"{site.path} is damaged" in str(refusal.value)
    site.replies.append(site.whole)
    assert site.fetch() == site.whole
