"""``companion data`` against a server on loopback. The real addresses are never contacted."""

import gzip
import hashlib
import os
import re
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock

import pytest

from companion import datasets
from companion.cli import _data, main
from companion.datasets.catalogue import CATALOGUE, Entry

CONTENT = b"".join(b"%d %d\n" % (k, k * k) for k in range(1000))
REAL = dict(CATALOGUE)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        fault = self.server.faults.get(self.path)
        if fault == "missing":
            return self.send_error(404)
        if fault == "silent":
            return self.server.finished.wait()
        body = {
            "truncated": CONTENT[:3000],
            "truncated, length unstated": CONTENT[:3000],
            "corrupted": CONTENT.replace(b"7", b"1"),
            "too long": CONTENT * 3,
            "compressed": gzip.compress(CONTENT),
        }.get(fault, CONTENT)
        self.send_response(200)
        if fault == "compressed":
            self.send_header("Content-Encoding", "gzip")
        if fault != "truncated, length unstated":
            self.send_header("Content-Length", len(CONTENT if fault == "truncated" else body))
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write(body)
        return None

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """Replace the whole catalogue by two files on a local server."""
    monkeypatch.setenv("COMPANION_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.faults, server.finished = [], {}, threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        address, digest = f"http://127.0.0.1:{server.server_port}", hashlib.sha256(CONTENT)
        entries = {
            name: Entry(
                REAL[name].path, f"{address}/{name}", len(CONTENT), digest.hexdigest(), "Us"
            )
            for name in ["dryer", "flutter"]
        }
        with mock.patch.dict(CATALOGUE, entries, clear=True):
            yield server
        server.finished.set()
        server.shutdown()


def files():
    return sorted(path.name for path in datasets.data_folder().rglob("*") if path.is_file())


def test_downloaded_sets_load_and_are_credited(capsys):
    assert main(["data"]) == 0
    assert datasets.daisy("dryer").y[-1, 0] == 999**2
    assert files() == ["dryer.dat", "flutter.dat"]
    printed = capsys.readouterr()
    assert "dryer: present. Credit: Us." in printed.out
    assert "dryer: 100%" in printed.err


def test_a_second_run_requests_nothing(server):
    assert main(["data", "flutter", "flutter"]) == main(["data", "flutter"]) == 0
    assert server.requests == ["/flutter"]


def test_listing_and_loading_never_use_the_network(server, capsys):
    assert main(["data", "--list"]) == 0
    with pytest.raises(FileNotFoundError):
        datasets.daisy("dryer")
    assert "dryer: not downloaded" in capsys.readouterr().out
    assert not server.requests
    assert not datasets.data_folder().exists()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("truncated", "cut short"),
        ("truncated, length unstated", "cut short"),
        ("corrupted", "wrong checksum"),
        ("too long", "longer than"),
        ("missing", "404"),
    ],
)
def test_a_bad_reply_leaves_no_file_and_spares_the_other_sets(server, capsys, fault, message):
    server.faults["/dryer"] = fault
    assert main(["data"]) == 1
    assert re.search(f"cannot get dryer: .*{message}", capsys.readouterr().err)
    assert files() == ["flutter.dat"]
    server.faults.clear()
    assert main(["data"]) == 0
    assert datasets.available()


def test_a_silent_server_times_out(server, capsys, monkeypatch):
    monkeypatch.setattr(_data, "TIMEOUT_SECONDS", 0.2)
    server.faults["/dryer"] = "silent"
    assert main(["data", "dryer"]) == 1
    assert "stopped answering" in capsys.readouterr().err
    assert not files()


def test_a_compressed_reply_is_accepted(server):
    server.faults["/dryer"] = "compressed"
    assert main(["data", "dryer"]) == 0
    assert datasets.available("dryer")


def test_a_damaged_file_is_replaced_only_by_a_good_one(server):
    path = datasets.data_folder() / "daisy/dryer.dat"
    path.parent.mkdir(parents=True)
    path.write_bytes(b"damaged")
    server.faults["/dryer"] = "corrupted"
    assert main(["data", "dryer"]) == 1
    assert path.read_bytes() == b"damaged"
    server.faults.clear()
    assert main(["data", "dryer"]) == 0
    assert path.read_bytes() == CONTENT


def test_files_get_the_permissions_of_any_new_file(tmp_path):
    main(["data", "dryer"])
    (tmp_path / "new").touch()
    downloaded = datasets.data_folder() / "daisy/dryer.dat"
    assert downloaded.stat().st_mode == (tmp_path / "new").stat().st_mode


def test_an_unusable_folder_gives_a_message_not_a_traceback(capsys):
    datasets.data_folder().write_text("a file is in the way")
    assert main(["data", "dryer"]) == 1
    assert "cannot get dryer" in capsys.readouterr().err


def test_without_the_variable_the_data_goes_to_the_cache(tmp_path, monkeypatch):
    monkeypatch.delitem(os.environ, "COMPANION_DATA")
    monkeypatch.setattr("pooch.os_cache", lambda project: tmp_path / "cache" / project)
    assert main(["data", "dryer"]) == 0
    assert (tmp_path / "cache/sparse-control-companion/daisy/dryer.dat").read_bytes() == CONTENT


def test_a_mistyped_name_or_option_downloads_nothing(server, capsys):
    assert main(["data", "flutter", "drier"]) == 2
    assert "'dryer', 'flutter', got 'drier'" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        main(["data", "--lst"])
    assert not server.requests


def test_every_real_address_is_secure_and_pinned_to_a_commit():
    for entry in REAL.values():
        assert re.fullmatch(r"https://[^/]+/[^/]+/[^/]+/[0-9a-f]{40}/.+", entry.url)
        assert entry.url.rsplit("/")[-1] == entry.path.rsplit("/")[-1]
