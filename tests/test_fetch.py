"""The public cohorts' loaders and fetchers. No test contacts a host but its own server."""

import errno
import gzip
import io
import re
import subprocess
import sys
import tarfile
import threading
import time
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from public_cohorts import (
    ROOT,
    mendeley_file,
    n2001_files,
    n2001_site,
    serving,
    write_files,
    zipped,
)
from sklearn.utils import Bunch

from skmuap.cli import main
from skmuap.datasets import _fetch_mendeley, fetch_mendeley, fetch_n2001, load_mendeley
from skmuap.exceptions import RecordingWarning

pytestmark = pytest.mark.filterwarnings("ignore:.* only \\d+ of")
SIGNALS = np.random.default_rng(0).normal(0, 100, (9, 2000)).round()
BICEPS = ["N2001A01BB01", "N2001A01BB02", "N2001C01BB01", "N2001C02BB01", "N2001M01BB01"]
RECORDS = {
    file: content
    for name, signal in zip([*BICEPS, "N2001A01VM01"], SIGNALS, strict=False)
    for file, content in n2001_files(name, signal).items()
} | {"N2001A05BB55.hea": b"", "N2001A05BB55.bin": b""}
RECORDINGS = (
    mendeley_file(7, 4, "RD", "Hea", SIGNALS[0])
    | mendeley_file(207, 4, "LB", "Hea", SIGNALS[1])
    | mendeley_file(301, 4, "RB", "Myo", SIGNALS[2])
    | mendeley_file(390, 12, "LB", "Neu", SIGNALS[3])
)
FAULTS = ["dropped", "dropped, of no stated length", "page", "text", "error"]
BIN = "/N2001/N2001A01BB02/N2001A01BB02.bin"


@pytest.fixture
def server():
    with serving(n2001_site(RECORDS) | {"/zip": zipped(RECORDINGS, f"{ROOT}/")}) as running:
        yield running


@pytest.fixture
def n2001(server, tmp_path):
    return partial(fetch_n2001, data_home=tmp_path, url=f"{server.url}/N2001", delay=0)


@pytest.fixture
def mendeley(server, tmp_path):
    return partial(fetch_mendeley, data_home=tmp_path, url=f"{server.url}/zip", delay=0)


def names(cohort):
    return [recording.name for recording in cohort.data]


def signals(cohort):
    return [recording.signal for recording in cohort.data]


def files_in(folder):
    return sorted(path.name for path in folder.rglob("[!.]*") if path.is_file())


def test_mendeley_has_its_subjects_muscles_and_sides_plain_or_gzipped(tmp_path):
    first, *others = RECORDINGS
    files = {f"{first}.gz": gzip.compress(RECORDINGS[first])} | {k: RECORDINGS[k] for k in others}
    cohort = load_mendeley(write_files(tmp_path, files | {"notes.txt": b"hello"}))
    assert cohort.groups.tolist() == ["Hea04", "Hea04", "Myo04", "Neu12"]
    assert cohort.target.tolist() == ["NOR", "NOR", "MYO", "NEU"]
    assert cohort.metadata["muscle"].tolist() == ["deltoid", "biceps", "biceps", "biceps"]
    assert cohort.metadata["side"].tolist() == ["right", "left", "right", "left"]
    assert {recording.fs for recording in cohort.data} == {32768}
    assert_allclose(signals(cohort), SIGNALS[:4])
    assert names(load_mendeley(tmp_path, muscles="deltoid")) == ["EMG _007 _04_ RD_Hea"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("odd.asc", "not named like"),
        ("Myopathy/EMG _009 _05_ RD_Hea.asc", "different classes"),
        ("copy/EMG _007 _04_ RD_Hea.asc", "also at"),
    ],
)
def test_an_odd_mendeley_file_is_reported(tmp_path, name, cause):
    write_files(tmp_path, RECORDINGS | {name: b"1 2 3"})
    with pytest.raises(ValueError, match=cause):
        load_mendeley(tmp_path)


@pytest.mark.parametrize("depth", ["", "02_Biceps Brachii"])
def test_commands_recognise_mendeley(tmp_path, capsys, depth):
    assert main(["inspect", str(write_files(tmp_path, RECORDINGS) / depth)]) == 0
    assert "recordings of 3 subjects" in capsys.readouterr().out


def test_n2001_is_fetched_once_and_only_the_muscle_asked_for(n2001, server, capsys):
    cohort = n2001()
    assert names(cohort) == BICEPS
    assert_allclose(signals(cohort), SIGNALS[:5])
    assert cohort.skipped == ["N2001A05BB55: it is empty at the source."]
    assert "Nikolic" in cohort.DESCR
    assert re.search("Nikolic.*5/5", capsys.readouterr().err, re.DOTALL)
    assert len(server.requests) == 1 + 2 * 5
    assert names(n2001(download_if_missing=False)) == names(n2001()) == BICEPS
    assert names(n2001(muscles="vm")) == ["N2001A01VM01"]
    assert len(server.requests) == 1 + 2 * 6
    with pytest.raises(ValueError, match="no 'TA'. Choose among BB, VM"):
        n2001(muscles="TA")


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("path", ["/N2001/", BIN, BIN.replace(".bin", ".hea")])
def test_a_bad_download_is_no_record_and_a_second_call_finishes(
    n2001, server, tmp_path, path, fault
):
    server.faults[path] = [fault] * 3
    with pytest.raises(OSError, match="could not be downloaded"):
        n2001(n_retries=1)
    assert not [name for name in files_in(tmp_path) if "BB02" in name]
    with pytest.raises(OSError, match="download_if_missing=True"):
        n2001(download_if_missing=False)
    assert_allclose(signals(n2001(n_retries=1)), SIGNALS[:5])  # its retry succeeds
    assert server.requests.count("/N2001/N2001C01BB01/N2001C01BB01.bin") == 1


def test_a_record_that_stays_empty_is_skipped_with_a_warning(n2001, server):
    server.pages[BIN] = b""
    for _ in range(2):
        with pytest.warns(RecordingWarning, match="N2001A01BB02: empty at the source"):
            assert len(n2001().data) == 4
        assert server.requests.count(BIN) == 4


def test_records_that_the_site_lacks_may_be_skipped_at_every_call(n2001, server):
    for name in BICEPS[:3]:
        del server.pages[f"/N2001/{name}/{name}.bin"]
    for may_download in (True, True, False):
        with pytest.warns(RecordingWarning, match="skipped.*N2001A01BB01.*and 2 more"):
            assert names(n2001(on_error="skip", download_if_missing=may_download)) == BICEPS[3:]


@pytest.mark.parametrize("fault", ["dropped", "empty"])
def test_an_outage_stops_the_download_and_is_held_against_no_record(n2001, server, fault):
    server.faults.update({path: [fault] for path in (BIN, "/N2001/")})
    server.faults["/N2001/"].insert(0, None)
    with pytest.raises(OSError, match="Try again to resume"):
        n2001(on_error="skip", n_retries=0)
    assert not [path for path in server.requests if "C01" in path]
    with pytest.warns(RecordingWarning, match="listed only 5 of N2001's 505"):
        assert names(n2001()) == BICEPS


def test_a_short_listing_is_named_and_its_remedy_works(n2001, server, tmp_path):
    whole, server.pages["/N2001/"] = server.pages["/N2001/"], b"N2001C01BB01"
    with pytest.warns(RecordingWarning, match=r"listed only 1 of.*delete .*\.records"):
        n2001()
    server.pages["/N2001/"] = whole
    (tmp_path / "n2001/.records").unlink()
    assert names(n2001()) == BICEPS


def test_a_header_that_is_cut_inside_its_gain_is_refused(n2001, server):
    path = BIN.replace(".bin", ".hea")
    cut = server.pages[path].removesuffix(b"00/mV\n")
    server.pages[path], server.faults[path] = 2 * cut, ["dropped, of no stated length"]
    with pytest.raises(OSError, match="cut short"):
        n2001(n_retries=0)


@pytest.mark.parametrize("pattern", ["*Myo.asc", "*.asc", "[!.]*.*"])
def test_deleted_mendeley_files_come_back(mendeley, tmp_path, pattern):
    with pytest.warns(RecordingWarning, match="only 4 of Mendeley's 397"):
        mendeley()
    for path in tmp_path.rglob(pattern):
        path.unlink()
    assert_allclose(signals(mendeley()), SIGNALS[:4])


def test_without_a_network_the_errors_instructions_work(tmp_path):
    with serving({}) as closed:
        options = {"data_home": tmp_path, "url": closed.url, "n_retries": 0}
    with pytest.raises(OSError, match=re.escape(f"put them into {tmp_path / 'n2001'}")):
        fetch_n2001(**options)
    with pytest.raises(OSError, match=f"doi.org.*into {re.escape(str(tmp_path / 'mendeley'))}"):
        fetch_mendeley(**options)
    write_files(tmp_path / "n2001", RECORDS)
    half_unpacked = {f"deeper/{name}": RECORDINGS[name] for name in list(RECORDINGS)[:2]}
    write_files(tmp_path / "mendeley", half_unpacked | {"from my browser.zip": zipped(RECORDINGS)})
    with pytest.warns(RecordingWarning, match="own copy, with only 5 of"):
        assert names(fetch_n2001(**options)) == BICEPS
    assert len(fetch_mendeley(**options).data) == 4


def test_nothing_is_downloaded_or_written_unasked(n2001, mendeley, server, tmp_path):
    for fetch in (n2001, mendeley):
        with pytest.raises(OSError, match="download_if_missing=True"):
            fetch(download_if_missing=False)
    assert not server.requests
    assert not list(tmp_path.iterdir())


def tarred(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


@pytest.mark.parametrize(
    "files",
    [RECORDINGS, {"inner.zip": zipped(RECORDINGS, f"{ROOT}/")}, {"x.tar.gz": tarred(RECORDINGS)}],
    ids=["plain", "inner zip", "inner tar"],
)
def test_mendeley_is_fetched_once_and_unpacked_by_muscle(mendeley, server, tmp_path, files):
    server.pages["/zip"] = zipped(files, f"{ROOT}/")
    cohort = mendeley(muscles="deltoid")
    assert files_in(tmp_path) == ["EMG _007 _04_ RD_Hea.asc", "download.zip"]
    assert "CC BY 4.0" in cohort.DESCR
    assert_allclose(signals(mendeley(download_if_missing=False)), SIGNALS[:4])
    assert server.requests == ["/zip"]


@pytest.mark.parametrize("fault", [*FAULTS, "empty"])
def test_a_bad_download_is_no_archive(mendeley, server, tmp_path, fault):
    server.faults["/zip"] = [fault] * 3
    with pytest.raises(OSError, match="could not be downloaded"):
        mendeley(n_retries=1)
    assert not files_in(tmp_path)
    assert len(mendeley(n_retries=1).data) == 4


def test_an_archive_that_is_damaged_inside_is_fetched_again(mendeley, server, tmp_path):
    whole = server.pages["/zip"]
    server.pages["/zip"] = whole[:-2000] + bytes(50) + whole[-1950:]
    with pytest.raises(OSError, match="damaged"):
        mendeley()
    assert not files_in(tmp_path)
    server.pages["/zip"] = whole
    assert len(mendeley().data) == 4


def test_names_and_links_in_an_archive_lead_nowhere_else(mendeley, server, tmp_path):
    content, outside = next(iter(RECORDINGS.values())), tmp_path / "outside"
    prefixes = ["../../../", f"{outside}/", "..\\..\\..\\", "link/"]
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in ("link", "EMG _009 _09_ RD_Hea.asc"):
            link = zipfile.ZipInfo(name)
            link.external_attr = 0o120777 << 16
            archive.writestr(link, str(outside))
        for number, prefix in enumerate(prefixes):
            archive.writestr(f"{prefix}EMG _00{number} _01_ RD_Hea.asc", content)
            archive.writestr(f"{prefix}other.txt", content)
    server.pages["/zip"] = buffer.getvalue()
    assert len(mendeley(data_home=tmp_path / "home", muscles="deltoid").data) == 4
    assert files_in(tmp_path) == files_in(tmp_path / "home" / "mendeley")
    assert len(files_in(tmp_path)) == 4 + 1


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"in.zip": zipped({"EMG _001 _01_ RD_Hea.asc": b"0 " * 10**5})}, "over 100,000 bytes"),
        ({"in.tgz": tarred({"long name " * 20_000: b""})}, "over 100,000 bytes"),
        ({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({})})})}, "more than 3 deep"),
        ({f"{n}/EMG _001 _01_ RD_Hea.asc": b"1 %d" % n for n in (1, 2)}, "two different files"),
        ({"readme.txt": b"moved"}, "no recording of the biceps"),
    ],
)
def test_an_unexpected_archive_is_refused(mendeley, server, tmp_path, monkeypatch, files, cause):
    monkeypatch.setattr(_fetch_mendeley, "_MOST_BYTES", 10**5)
    server.pages["/zip"] = zipped(RECORDINGS | files if "readme.txt" not in files else files)
    with pytest.raises(ValueError, match=cause):
        mendeley()
    assert files_in(tmp_path) == ["download.zip"]


def test_a_download_has_a_limit(mendeley, monkeypatch):
    monkeypatch.setattr(_fetch_mendeley, "_MOST_BYTES", 100)
    with pytest.raises(OSError, match="over 100 bytes"):
        mendeley()


def site_of(names):
    files, rng = {}, np.random.default_rng(0)
    for name in names:
        files |= n2001_files(name, rng.normal(0, 100, 200))
    return n2001_site(files)


def biceps_of(subjects, count):
    return [f"N2001{subject}BB{number:02}" for subject in subjects for number in range(count)]


@pytest.mark.slow
def test_only_a_copy_with_all_505_records_is_whole(n2001, server, tmp_path):
    whole = biceps_of(["A01", "C01", "C02", "C03", "M02"], 95) + biceps_of(["C10"], 30)
    server.pages = site_of(whole)
    with warnings.catch_warnings(action="error"):
        assert len(n2001().data) == 505
    server.pages = site_of(whole[:475])
    with pytest.warns(RecordingWarning, match="only 475 of N2001's 505"):
        n2001(data_home=tmp_path / "other")


@pytest.mark.parametrize(("fetch", "path"), [("n2001", BIN), ("mendeley", "/zip")])
def test_a_second_fetch_waits_for_the_first_and_repeats_nothing(
    fetch, path, server, request, capsys
):
    fetch, second = request.getfixturevalue(fetch), []

    def start_second():
        second.append(pool.submit(fetch))
        said, deadline = "", time.monotonic() + 30
        while "Waiting for" not in said and not second[0].done() and time.monotonic() < deadline:
            said += capsys.readouterr().err
            time.sleep(0.01)

    server.faults[path] = [start_second]
    with ThreadPoolExecutor() as pool:
        cohorts = fetch(), second[0].result()
    for cohort in cohorts:
        assert_allclose(signals(cohort), SIGNALS[: 4 if path == "/zip" else 5])
    assert len(server.requests) == len(set(server.requests))


@pytest.mark.parametrize("ending", [".hea", ".bin"])
@pytest.mark.parametrize("status", [404, 403, 503])
def test_a_site_that_serves_no_record_is_soon_given_up(n2001, server, ending, status):
    server.pages = site_of(biceps_of(["A01", "C01", "M02"], 99))
    for path in filter(lambda path: path.endswith(ending), server.pages):
        server.faults[path] = [(status, {})] * 99
    with pytest.raises(OSError, match=f"answered {status}.*no record that was tried"):
        n2001(on_error="skip")
    assert len(server.requests) <= (20 if status == 404 else 44)


def test_a_whole_subject_that_the_site_lacks_costs_no_other(n2001, server):
    server.pages = site_of(biceps_of(["A01", "C10", "M02"], 12))
    server.pages = {path: page for path, page in server.pages.items() if "C10" not in path}
    for _ in range(2):
        with pytest.warns(RecordingWarning, match="skipped.*C10BB00.*and 11 more"):
            assert names(n2001(on_error="skip")) == biceps_of(["A01", "M02"], 12)
    assert server.requests.count("/N2001/") == 1


@pytest.mark.parametrize(
    ("share", "headers", "n_retries"),
    [(0.6, {}, 3), (0.6, {"Accept-Ranges": "bytes"}, 0), (0.1, {"Accept-Ranges": "bytes"}, 0)],
)
def test_a_link_that_always_drops_sends_each_byte_once(
    n2001, mendeley, server, share, headers, n_retries
):
    server.has_ranges, server.share_sent, server.headers = True, share, headers
    assert_allclose(signals(mendeley(n_retries=n_retries)), SIGNALS[:4])
    assert_allclose(signals(n2001(n_retries=n_retries)), SIGNALS[:5])
    assert server.n_bytes == sum(len(server.pages[path]) for path in set(server.requests))


def test_a_server_that_only_claims_to_resume_is_given_up(mendeley, server):
    server.share_sent, server.headers = 0.6, {"Accept-Ranges": "bytes"}
    with pytest.raises(OSError, match="connection was cut"):
        mendeley()
    assert len(server.requests) == 5


def test_halves_of_two_versions_of_a_file_are_never_joined(n2001, server):
    def replace():
        server.pages[BIN] = n2001_files("x", SIGNALS[8])["x.bin"]

    server.has_ranges, server.faults[BIN] = True, ["dropped", replace]
    assert_allclose(signals(n2001(n_retries=1))[1], SIGNALS[8])


@pytest.mark.parametrize(
    "answer",
    [
        (416, {}),
        (206, {"Content-Range": "bytes 2000-4009/4020"}, bytes(2010)),
        (206, {"Content-Range": "bytes 2010-4029/4030"}, bytes(2020)),
        (206, {"Content-Range": "bytes 2010-4019/4020", "ETag": '"other"'}, bytes(2010)),
    ],
)
def test_a_part_that_does_not_fit_starts_the_file_anew(n2001, server, answer):
    server.has_ranges, server.faults[BIN] = True, ["dropped", answer]
    assert_allclose(signals(n2001()), SIGNALS[:5])


@pytest.fixture
def waits(monkeypatch):
    monkeypatch.setattr("skmuap.datasets._download.time", Bunch(sleep=(waits := []).append))
    return waits


def test_the_servers_wish_to_wait_is_obeyed(mendeley, server, waits):
    wishes = ["7", formatdate(time.time() + 100, usegmt=True), "soon", "-5"]
    server.faults["/zip"] = [(429, {"Retry-After": wish}) for wish in wishes]
    assert len(mendeley(n_retries=4, delay=1).data) == 4
    assert waits == [7, pytest.approx(90, abs=10), 4, 8]


def test_a_wait_of_an_hour_ends_the_fetch(n2001, server, waits):
    server.faults[BIN] = [(503, {"Retry-After": 3600})]
    with pytest.raises(OSError, match="wait 3,600 s. Try again after that"):
        n2001(on_error="skip")
    assert server.requests[-1] == BIN and not waits


def test_a_record_that_is_always_busy_costs_no_other_and_each_wait_is_made(n2001, server, waits):
    server.faults[BIN] = [(503, {"Retry-After": 5})] * 9
    with pytest.warns(RecordingWarning, match="skipped.*BB02"):
        assert len(n2001(n_retries=1, on_error="skip").data) == 4
    assert waits == [5, 5]


def test_outages_count_only_while_the_download_gets_no_further(mendeley, server):
    server.has_ranges, server.share_sent, server.headers = True, 0.1, {"Accept-Ranges": "bytes"}
    server.faults["/zip"] = [None] + [None, "error"] * 20
    assert_allclose(signals(mendeley(n_retries=1)), SIGNALS[:4])


def test_records_on_disk_may_be_used_when_the_site_serves_no_more(n2001, server):
    records = biceps_of(["A01", "C01", "M02"], 12)
    server.pages = site_of(records)
    for path in filter(re.compile(r"\.bin").search, server.pages):
        server.faults[path] = [] if re.search("A01BB0[12]", path) else [(404, {})] * 99
    for _ in range(2):
        with pytest.warns(RecordingWarning, match="skipped.*and 33 more"):
            assert names(n2001(on_error="skip")) == records[1:3]


def test_a_disk_without_locks_is_used_as_it_is(n2001, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    def say(downloader, text):
        assert "Waiting" not in text

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    monkeypatch.setattr("skmuap.datasets._download.Downloader.say", say)
    assert names(n2001()) == BICEPS


@pytest.mark.parametrize(("fetch", "n_requests"), [("n2001", 3), ("mendeley", 1)])
def test_a_full_disk_is_named_and_not_retried(
    fetch, n_requests, server, request, tmp_path, full_disk
):
    fetch = request.getfixturevalue(fetch)
    with pytest.raises(OSError, match="Cannot write to .*Make room"), full_disk(1000):
        fetch(on_error="skip", progress=False)
    assert len(server.requests) == n_requests and not list(tmp_path.rglob(".drafts-*"))


@pytest.mark.slow
def test_a_killed_fetch_leaves_nothing_once_the_next_has_run(n2001, server, tmp_path):
    has_arrived, was_killed = threading.Event(), threading.Event()

    def stall():
        has_arrived.set()
        was_killed.wait(60)

    server.faults[BIN] = [stall]
    options = {"data_home": str(tmp_path), "url": f"{server.url}/N2001"}
    script = f"from skmuap.datasets import fetch_n2001; fetch_n2001(**{options})"
    with subprocess.Popen([sys.executable, "-c", script]) as process:
        has_arrived.wait(60)
        process.kill()
    was_killed.set()
    assert list(tmp_path.rglob(".drafts-*"))
    assert names(n2001()) == BICEPS and not list(tmp_path.rglob(".drafts-*"))
