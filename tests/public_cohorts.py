"""Simulated recordings in the published layouts, and a server on 127.0.0.1 that offers them."""

import io
import threading
import zipfile
import zlib
from collections import defaultdict
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

ROOT = "543xpjycj9-1/Dataset Reposistory/EMG Dataset Reposistory"
_FOLDERS = {"B": "02_Biceps Brachii", "D": "01_Deltoid"}
_CLASSES = {"Hea": "Healthy", "Myo": "Myopathy", "Neu": "Neuropathy"}


def n2001_files(name, signal_uv, fs=23437.5):
    counts = np.round(np.asarray(signal_uv) * 4).astype("<i2")
    header = f"{name} 1 {fs} {len(counts)}\n{name}.bin 16+20 4000/mV\n"
    return {f"{name}.hea": header.encode(), f"{name}.bin": bytes(20) + counts.tobytes()}


def mendeley_file(number, subject, place, kind, signal_uv):
    name = f"{_FOLDERS[place[1]]}/{_CLASSES[kind]}/EMG _{number:03} _{subject:02}_ {place}_{kind}"
    return {f"{name}.asc": " ".join(f"{value:.2f}" for value in signal_uv).encode()}


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def zipped(files, prefix=""):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(prefix + name, content)
    return buffer.getvalue()


def n2001_site(files):
    records = sorted({name.split(".")[0] for name in files})
    links = "".join(f'<a href="/files/N2001/{name}/">{name}</a>' for name in records)
    pages = {f"/N2001/{name.split('.')[0]}/{name}": content for name, content in files.items()}
    return pages | {"/N2001/": f"<html><body>{links}</body></html>".encode()}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        fault = server.faults[self.path].pop(0) if server.faults[self.path] else None
        if callable(fault):
            fault = fault()
        if isinstance(fault, tuple):
            return self.answer(*fault)
        if self.path not in server.pages or fault == "error":
            return self.send_error(503 if fault else 404)
        whole = {"page": b"<!DOCTYPE html><p>Busy</p>" * 999, "text": b"Busy", "empty": b""}.get(
            fault, server.pages[self.path]
        )
        start, headers = 0, dict(server.headers)
        if server.has_ranges:
            headers["ETag"] = tag = f'"{zlib.crc32(whole)}"'
            if "Range" in self.headers and self.headers.get("If-Range", tag) == tag:
                start = int(self.headers["Range"].removeprefix("bytes=").removesuffix("-"))
                headers["Content-Range"] = f"bytes {start}-{len(whole) - 1}/{len(whole)}"
        if fault != "dropped, of no stated length":
            headers["Content-Length"] = len(whole) - start
        share = 0.5 if str(fault).startswith("dropped") else server.share_sent
        self.answer(206 if start else 200, headers, whole[start:][: int(share * len(whole))])

    def answer(self, status, headers, body=b""):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.server.n_bytes += len(body)
        with suppress(ConnectionError):
            self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@contextmanager
def serving(pages):
    """``faults[path]`` lists what goes wrong with the next requests for it.

    A fault is a word, a whole answer as (status, headers, body), or a function that gives either.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.pages, server.faults, server.requests = dict(pages), defaultdict(list), []
        server.has_ranges, server.headers, server.share_sent, server.n_bytes = False, {}, 1, 0
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
