"""Downloading N2001, record by record, since the site's archives are partly damaged."""

import math
import os
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from sklearn.utils import Bunch

from .._messages import UNREAD_FILES, Argument, Message, in_brief, message_of
from .._parameters import check_choice, fill_doc
from .._runtime import recorded_warnings, write_atomically
from .._runtime._progress import progress_bar
from ..exceptions import RecordingWarning
from ..io import read_recording
from ._cohort import read_cohort
from ._download import Downloader
from ._home import alone_in, drafts_in, folder_in, not_downloaded
from ._n2001 import CREDIT, N_PUBLISHED_BICEPS, find_records, is_of, muscle_codes, records_below
from ._transfer import DownloadError, EmptyFileError, NotFoundError, Transfer

_URL = "https://www.emglab.net/emglab/Signals/N2001/files/N2001/"
_LINK = re.compile(r"\bN2001[CMA]\d\d[A-Z]{2}\d+\b", re.ASCII)
_KNOWN_EMPTY = {f"N2001A05BB{number}" for number in range(55, 64)}
_LISTING, _DOWNLOADED = ".records", ".downloaded"
# A record has half a megabyte.
_MOST_BYTES = 2**25
# When this many records have failed in a row, we try a few others to see if the site serves any.
_FAILURES_BEFORE_SAMPLING, _N_SAMPLED = (3, 10, 30, 100, 300), 5


@fill_doc
def fetch_n2001(
    *,
    data_home: str | os.PathLike[str] | None = None,
    muscles: str | Sequence[str] | None = "biceps",
    download_if_missing: bool = True,
    n_retries: int = 3,
    delay: float = 1.0,
    progress: bool = True,
    url: str | None = None,
    lazy: bool = False,
    on_error: str = "raise",
) -> Bunch:
    """Load EMGLAB's N2001 clinical recordings, and download those that are missing.

    The set is M. Nikolic's. We know of no licence for it: see the terms at emglab.net, and cite
    the thesis. Its biceps has 505 records, of about 270 MB in all, and nine that are empty.

    After a failure, call it again: it downloads only the records that are missing or incomplete. A
    copy that you put into ``n2001`` in ``data_home`` is loaded as it is.

    Parameters
    ----------
    %(data_home)s
    muscles : str, list of str or None, default="biceps"
        "biceps", or the two letters after the subject in a record's name. None takes all.
    %(downloading)s
    %(lazy)s
    on_error : {"raise", "skip"}, default="raise"
        Whether single records that are missing or unreadable are an error or a warning. Those
        that are empty at the source are always skipped.

    Returns
    -------
    Bunch
        As from :func:`load_n2001`, with the authors and terms in ``DESCR``.

    References
    ----------
    M. Nikolic, "Detailed analysis of clinical electromyography signals", PhD thesis,
    University of Copenhagen, 2001.
    """
    check_choice("on_error", on_error, ("raise", "skip"))
    codes, folder = muscle_codes(muscles), folder_in(data_home, "n2001")
    downloader = Downloader(n_retries, delay, progress)
    site = _Site((url or _URL).rstrip("/") + "/", folder, downloader)
    with alone_in(folder, download_if_missing, downloader.say):
        skipped = _complete(site, codes, download_if_missing, on_error)
    members, problems = find_records(folder, codes)
    members = [member for member in members if member.name not in _KNOWN_EMPTY]
    cohort = read_cohort(members, problems, lazy, on_error)
    return Bunch(**cohort | {"skipped": skipped + cohort.skipped, "DESCR": CREDIT})


def _complete(
    site: "_Site", codes: list[str] | None, may_download: bool, on_error: str
) -> list[str]:
    """Download the records that the folder lacks. Return a message for each that it still lacks."""
    folder = site.folder
    on_disk = records_below(folder) if folder.is_dir() else set()
    present = on_disk - _KNOWN_EMPTY
    is_own_copy = not (folder / _DOWNLOADED).exists() and all(
        any(is_of(name, [code]) for name in present) for code in codes or ["BB"]
    )
    if is_own_copy:
        _warn_if_partial(present, f"{folder} holds your own copy, with", "move it away")
        return site.empty_among(sorted(on_disk & _KNOWN_EMPTY))
    listed = site.listed(codes, may_download)
    absent = [name for name in listed if name not in present]
    skipped = [name for name in absent if not site.is_empty(name)]
    if may_download:
        skipped = site.fetch_records(skipped, listed)
    if skipped:
        error = site.lacks(skipped, may_download)
        if not records_below(folder).intersection(listed):
            raise error
        if on_error == "raise":
            remedy = " To go on without them, pass ", Argument("on_error", "'skip'"), "."
            raise OSError(Message(message_of(error), *remedy))
        message = Message("Some records were skipped. ", message_of(error), kind=UNREAD_FILES)
        warnings.warn(message, RecordingWarning, stacklevel=3)
    return skipped + site.empty_among(absent)


def _warn_if_partial(names: set[str], source: str, remedy: str) -> None:
    if 0 < (count := sum(is_of(name, ["BB"]) for name in names)) < N_PUBLISHED_BICEPS:
        warnings.warn(
            f"{source} only {count} of N2001's {N_PUBLISHED_BICEPS} biceps records. To ask the "
            f"site for them all, {remedy}.",
            RecordingWarning,
            stacklevel=4,
        )


class _Site:
    """The server, and what ``folder`` remembers of it."""

    def __init__(self, url: str, folder: Path, downloader: Downloader) -> None:
        self.url, self.folder, self.downloader = url, folder, downloader
        self.by_hand = f"get each record's .hea and .bin from {url}, and put them into {folder}"

    def listed(self, codes: list[str] | None, may_download: bool) -> list[str]:
        listing = self.folder / _LISTING
        if not listing.exists():
            if not may_download:
                raise not_downloaded(f"N2001 is not in {self.folder}", self.by_hand)
            names = self._ask_for_names()
            (self.folder / _DOWNLOADED).touch()
            write_atomically(listing, "\n".join(names).encode())
        names = _LINK.findall(listing.read_text(encoding="latin-1"))
        for code in codes or []:
            if not any(is_of(name, [code]) for name in names):
                known = ", ".join(sorted({name[8:10] for name in names}))
                raise ValueError(f"muscles: N2001 has no {code!r}. Choose among {known}.")
        _warn_if_partial(set(names) - _KNOWN_EMPTY, "The site listed", f"delete {listing}")
        return [name for name in names if is_of(name, codes)]

    def _ask_for_names(self) -> list[str]:
        with drafts_in(self.folder) as drafts:
            page = Transfer(self.url, drafts / "page", _MOST_BYTES)
            try:
                return self.downloader.get([page], partial(_names_on, page))
            except DownloadError as error:
                raise self.lacks([str(error)], has_tried=True) from None

    def fetch_records(self, names: list[str], listed: list[str]) -> list[str]:
        """Return a message for each that is still missing. Raise if the site is down."""
        if names:
            self.downloader.say(f"Downloading to {self.folder}. {CREDIT}")
        failures: dict[str, DownloadError] = {}
        n_in_a_row = 0
        is_quiet = not (self.downloader.progress and names)
        for name in progress_bar(names, "N2001", unit="record", disable=is_quiet):
            try:
                self._fetch_record(name)
                n_in_a_row = 0
            except DownloadError as error:
                if not isinstance(error, NotFoundError):
                    self._ask_for_names()  # raises if the site is down
                failures[name], n_in_a_row = error, n_in_a_row + 1
                if n_in_a_row in _FAILURES_BEFORE_SAMPLING and not self._serves_any(listed):
                    given_up = f"{error}, and no record that was tried could be downloaded"
                    lacking = sorted(set(names) - records_below(self.folder) - {name})
                    return [given_up, *(f"{other}: it was not downloaded" for other in lacking)]
        for name, failure in failures.items():
            if isinstance(failure, EmptyFileError):
                self._note_of_empty(name).touch()
        return [str(failure) for name, failure in failures.items() if not self.is_empty(name)]

    def _serves_any(self, listed: list[str]) -> bool:
        """Try records from all over the list, since those of one subject may all be missing."""
        names = [name for name in listed if not self.is_empty(name)]
        for name in names[:: -math.ceil(len(names) / _N_SAMPLED)]:
            with drafts_in(self.folder) as drafts, suppress(DownloadError):
                self._download_record(name, drafts)
                return True
        return False

    def _fetch_record(self, name: str) -> None:
        with drafts_in(self.folder) as drafts:
            header, samples = self._download_record(name, drafts)
            (self.folder / name).mkdir(exist_ok=True)
            for path in (samples, header):
                path.replace(self.folder / name / path.name)

    def _download_record(self, name: str, drafts: Path) -> list[Path]:
        files = [f"{name}.hea", f"{name}.bin"]
        both = [Transfer(f"{self.url}{name}/{file}", drafts / file, _MOST_BYTES) for file in files]
        self.downloader.get(both, partial(_check_record, *both))
        return [transfer.target for transfer in both]

    def _note_of_empty(self, name: str) -> Path:
        return self.folder / f".{name}.empty"

    def is_empty(self, name: str) -> bool:
        return name in _KNOWN_EMPTY or self._note_of_empty(name).exists()

    def empty_among(self, names: list[str]) -> list[str]:
        empty = list(filter(self.is_empty, names))
        if unexpected := [name for name in empty if name not in _KNOWN_EMPTY]:
            warnings.warn(
                f"{in_brief(unexpected)}: empty at the source, and so skipped. To ask again, "
                f"delete {self._note_of_empty('*')}.",
                RecordingWarning,
                stacklevel=4,
            )
        return [f"{name}: it is empty at the source." for name in empty]

    def lacks(self, failures: list[str], has_tried: bool) -> OSError:
        listing = failures[0] + (f" (and {len(failures) - 1} more)" if failures[1:] else "")
        if not has_tried:
            return not_downloaded(f"{self.folder} lacks {listing}", self.by_hand)
        return OSError(
            f"N2001 could not be downloaded in full. {listing}. Try again to resume; or "
            f"{self.by_hand}."
        )


def _names_on(page: Transfer) -> list[str]:
    text = page.target.read_text(encoding="latin-1")
    if not (names := sorted(set(_LINK.findall(text)))):
        raise DownloadError(f"{page.url}: the page lists no record")
    if not (page.has_marked_end or "</html" in text.lower()):
        raise DownloadError(f"{page.url}: the page was cut short")
    return names


def _check_record(header: Transfer, samples: Transfer) -> None:
    header.refuse_web_page()
    samples.refuse_web_page()
    # The header states how long the data are, but a cut could shorten its own numbers.
    if not (header.has_marked_end or header.target.read_bytes()[-1] in b"\r\n"):
        raise DownloadError(f"{header.url}: it was cut short")
    try:
        with recorded_warnings():  # loading the cohort issues them
            read_recording(header.target)
    except (ValueError, OSError) as error:
        cause = str(error).replace(f"{header.target.parent}{os.sep}", "").rstrip(".")
        raise DownloadError(f"{header.url}: the record cannot be read ({cause})") from None
