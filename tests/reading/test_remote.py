"""Files on a web server of this machine, which may be busy, and may want a token."""

import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
import uproot

import cbwc_hep as cb
from cbwc_hep.rootio import remote


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, file = self.server, Path(self.path.lstrip("/").partition("?")[0])
        server.requests.append((self.path, self.headers.get("Range")))
        status, headers = server.refusal(len(server.requests)) or (206 if file.is_file() else 404, {})
        data = b""
        if status in (200, 206):
            first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
            data = file.read_bytes()[first : last + 1] if status == 206 else file.read_bytes()
        if headers.get("Content-Type") == "text/html":
            data = b"<html>We are busy.</html>"
        self.send_response(status)
        for name, value in ({"Content-Length": len(data)} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(data)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(runs):
    """Serves the working directory. Its ``refusal`` gives the status and headers for the n-th request, or None."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        running.requests, running.refusal = [], lambda number: None
        running.url = f"http://127.0.0.1:{running.server_port}"
        thread = threading.Thread(target=running.serve_forever, args=(0.01,))
        thread.start()
        yield running
        running.shutdown()
        thread.join()


@pytest.fixture
def waits(monkeypatch):
    """The seconds that the reader would have slept."""
    slept = []
    monkeypatch.setattr(remote, "time", type("Clock", (), {"sleep": slept.append}))
    return slept


@pytest.mark.parametrize(
    "refusal",
    [(503, {}), (206, {"Content-Length": 10**6}), (200, {"Content-Type": "text/html"})],
    ids=["busy", "cut off", "page"],
)
def test_only_the_request_that_failed_is_repeated(server, waits, refusal):
    expected = cb.fill(f"{server.url}/run0.root:events")
    assert expected == cb.fill("run0.root")
    plain = list(server.requests)
    for failing in range(1, len(plain) + 1):
        server.requests, server.refusal = [], lambda number, failing=failing: refusal if number == failing else None
        assert cb.fill(f"{server.url}/run0.root") == expected
        assert server.requests.count(plain[0]) == 1 + (failing == 1)
    # A page in the answer to several requests at once shows only as missing bytes, which are asked for at once.
    assert set(waits) == {0.5}
    assert len(waits) == len(plain) or "Content-Type" in refusal[1]


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured(server, waits, runs, as_date, capsys):
    headers = {"Retry-After": formatdate(time.time() + 60, usegmt=True) if as_date else 60}
    server.refusal = lambda number: (429, headers) if number <= 7 else None
    assert cb.fill([f"{server.url}/run0.root", "run[12].root"], skip_bad_files=True) == runs
    assert waits == pytest.approx([60] * 7, abs=10)
    assert "The next attempt is in" in capsys.readouterr().err


@pytest.mark.parametrize(("status", "attempts", "message"), [(503, 6, "just now"), (403, 1, "token expired")])
def test_a_server_that_keeps_refusing_stops_the_run_and_its_file_is_not_skipped(
    server, waits, status, attempts, message
):
    server.refusal = lambda _: (status, {})
    with pytest.raises(cb.BadFileError, match=message):
        cb.fill([f"{server.url}/run0.root", "run1.root"], skip_bad_files=True)
    assert len(server.requests) == attempts
    assert attempts == 1 or sum(waits) > 10


def test_a_missing_file_is_bad_and_is_asked_for_once(server, waits):
    with pytest.raises(cb.BadFileError):
        cb.fill(f"{server.url}/run9.root")
    assert len(server.requests) == 1
    table = cb.fill([f"{server.url}/run9.root", "run1.root"], skip_bad_files=True)
    assert (table.events, waits) == (3000, [])
    assert "no such file" in table.notes[0]


def test_a_truncated_file_on_a_server_is_bad(server, waits):
    Path("run0.root").write_bytes(Path("run0.root").read_bytes()[:9000])
    assert cb.fill([f"{server.url}/run0.root", "run1.root"], skip_bad_files=True).events == 3000


def test_a_server_without_ranges_is_named_as_the_cause(server):
    server.refusal = lambda _: (200, {})
    with pytest.raises(cb.InputError, match="Range"):
        cb.fill(f"{server.url}/run0.root", skip_bad_files=True)


SECRETS = ["http://{}/{}?authz=Secret123&x=1", "http://{}/{}?authz=zteos64:Secret123", "http://me:Secret123@{}/{}"]


def texts_of(path):
    """All the text in a file. A ROOT file's is unpacked."""
    yield path.read_bytes().decode("latin-1")
    if ".root" in path.name:
        with uproot.open(path) as file:
            for name, kind in file.classnames(recursive=False).items():
                if kind == "TObjString" or name.startswith("parts"):
                    yield str(file[name] if kind == "TObjString" else file[name].arrays().tolist())


@pytest.mark.parametrize("form", SECRETS)
def test_a_token_is_neither_printed_nor_stored(server, waits, cli, form):
    def url(name):
        return form.format(server.url.removeprefix("http://"), name)

    with uproot.recreate("maps.root") as file:
        file["flat"] = np.array([0.5]), np.array([0.0, 1000.0])
        file["mult"] = np.histogram(np.arange(100), 100, (0, 100))
    Path("out").mkdir()
    efficiency = "--map", f"eff={url('maps.root')}:flat", "--proton-efficiency", "eff(multiplicity)"
    printed = [
        cli("inspect", url("run0.root")),
        cli("fill", url("run0.root"), url("run9.root"), "-o", "out/stopped.root", status=2),
        cli("fill", url("run0.root"), url("run9.root"), "-o", "out/skipped.root", "--skip-bad-files"),
        cli("fill", url("run0.root"), url("run0.root"), "-o", "out/twice.root", status=2),
        cli("fill", url("run0.root"), "run0.root", "-o", "out/forced.root", "--force"),
        cli("merge", url("out/skipped.root"), "out/forced.root", "-o", "out/merged.root", "--force"),
        cli("analyze", f"{url('run0.root')}:events", *efficiency, "--order", 1, "-o", "out/r.json", "-o", "out/r.root"),
        cli("analyze", url("run0.root"), "--protons", "missing", status=2),
        cli("centrality", url("maps.root"), "--histogram", "mult", "-o", "out/classes.json"),
    ]
    server.refusal = lambda _: (503, {})
    printed.append(cli("analyze", url("run0.root"), status=2))
    assert Path("out/stopped.root.partial").exists()
    texts = [
        *(text for streams in printed for text in streams),
        *(t for p in Path("out").iterdir() for t in texts_of(p)),
    ]
    assert [text for text in texts if "Secret123" in text] == []
    assert cb.Result.load("out/r.json").inputs[0]["path"] == f"{server.url}/run0.root"
    assert "?" not in form or all("Secret123" in path for path, _ in server.requests)


def test_a_run_is_resumed_with_a_new_token(server, runs):
    with pytest.raises(cb.BadFileError):
        cb.fill([f"{server.url}/run{n}.root?token=old" for n in (0, 9)], output="table.root")
    urls = [f"{server.url}/run{n}.root?token=new" for n in (0, 1, 2)]
    assert cb.fill(urls, output="table.root", resume=True) == runs
