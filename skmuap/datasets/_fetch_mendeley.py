"""Downloading the Mendeley set, which comes as one archive."""

import os
import re
import warnings
import zipfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path, PurePosixPath

from sklearn.utils import Bunch

from .._parameters import check_choice, fill_doc
from .._runtime import write_atomically
from ..exceptions import RecordingWarning
from ._archives import DamagedArchiveError, Unpacker
from ._cohort import files_below
from ._download import Downloader
from ._home import alone_in, drafts_in, folder_in, not_downloaded
from ._mendeley import (
    CLASS_FOLDERS,
    CREDIT,
    N_PUBLISHED,
    chosen_muscles,
    is_signal_file,
    load_mendeley,
    mendeley_member,
)
from ._transfer import DownloadError, Transfer

_URL = "https://data.mendeley.com/public-api/zip/543xpjycj9/download/1"
_PAGE = "https://doi.org/10.17632/543xpjycj9.1"
_ARCHIVE = "download.zip"
_MUSCLE_FOLDERS = {"deltoid": "01_Deltoid", "biceps": "02_Biceps Brachii"}
# The recordings have about 700 MB, and an inner archive counts beside its files.
_MOST_BYTES = 2**32


@fill_doc
def fetch_mendeley(
    *,
    data_home: str | os.PathLike[str] | None = None,
    muscles: str | Sequence[str] | None = None,
    download_if_missing: bool = True,
    n_retries: int = 3,
    delay: float = 1.0,
    progress: bool = True,
    url: str | None = None,
    lazy: bool = False,
    on_error: str = "raise",
) -> Bunch:
    """Load the Mendeley set of needle recordings, and download it if it is missing.

    The set is by Messekher and others, under CC BY 4.0. It has 397 recordings of 238 subjects,
    and about 700 MB when unpacked. The site offers one archive, which is kept; only the muscles
    asked for are unpacked.

    After a failure, call it again: it unpacks whatever is incomplete. A zip file or an unpacked
    copy that you put into ``mendeley`` in ``data_home`` is used.

    Parameters
    ----------
    %(data_home)s
    muscles : {"biceps", "deltoid"} or a list of them, optional
        By default, both.
    %(downloading)s
    %(lazy)s
    %(on_error)s

    Returns
    -------
    Bunch
        As from :func:`load_mendeley`, with the authors and terms in ``DESCR``.

    References
    ----------
    Messekher, Mekaoui, Kedir-Talha, Kediha & Mostefaoui, Mendeley Data, 2023,
    doi:10.17632/543xpjycj9.1.
    """
    check_choice("on_error", on_error, ("raise", "skip"))
    folder, downloader = folder_in(data_home, "mendeley"), Downloader(n_retries, delay, progress)
    wanted = chosen_muscles(muscles)
    with alone_in(folder, download_if_missing, downloader.say):
        files = files_below(folder) if folder.is_dir() else []
        archives = [path for path in files if path.suffix.lower() == ".zip"]
        if missing := [m for m in wanted if not _is_there(m, folder, files, bool(archives))]:
            if not (archives or download_if_missing):
                what = f"{folder} lacks Mendeley's recordings of the {' and '.join(missing)}"
                raise not_downloaded(what, _by_hand(folder))
            archives = archives or [_download(url or _URL, folder, downloader)]
            _unpack(archives, folder, missing)
            files = files_below(folder)
            lacking = [m for m in wanted if not _is_there(m, folder, files, has_archive=False)]
            if lacking == wanted or (lacking and muscles is not None):
                raise ValueError(
                    f"{archives[0]}: no recording of the {' or '.join(lacking)} was found in it. "
                    "Unpack it there yourself, or delete it to download it again."
                )
    cohort = load_mendeley(folder, muscles=muscles, lazy=lazy, on_error=on_error)
    if muscles is None and len(cohort.data) < N_PUBLISHED:
        warnings.warn(
            f"{folder} gives only {len(cohort.data)} of Mendeley's {N_PUBLISHED} recordings. To "
            "download the set afresh, move that folder away.",
            RecordingWarning,
            stacklevel=2,
        )
    return Bunch(**cohort, DESCR=CREDIT)


def _is_there(muscle: str, folder: Path, files: list[Path], has_archive: bool) -> bool:
    """Whether every file that we unpacked is still there, or the user has put their own there."""
    if (listing := folder / f".{muscle}").exists():
        return set(listing.read_text(encoding="utf-8").splitlines()) <= set(map(_plain_name, files))
    members = filter(None, map(mendeley_member, files))
    return not has_archive and any(member.metadata["muscle"] == muscle for member in members)


def _plain_name(path: Path) -> str:
    return path.name.removesuffix(".gz")


def _by_hand(folder: Path) -> str:
    return f"get the whole set from {_PAGE}, and put its zip file into {folder}"


def _download(url: str, folder: Path, downloader: Downloader) -> Path:
    downloader.say(f"Downloading to {folder}. {CREDIT}")
    with drafts_in(folder) as drafts:
        archive = Transfer(url, drafts / _ARCHIVE, _MOST_BYTES, downloader.progress)
        try:
            downloader.get([archive], partial(_check_archive, archive))
        except DownloadError as error:
            message = (
                f"Mendeley could not be downloaded. {error}. Try again; or {_by_hand(folder)}."
            )
            raise OSError(message) from None
        return archive.target.replace(folder / _ARCHIVE)


def _check_archive(archive: Transfer) -> None:
    archive.refuse_web_page()
    if not zipfile.is_zipfile(archive.target):  # whose index is at its end
        raise DownloadError(f"{archive.url}: the download is not a zip file, or was cut short")


def _unpack(archives: list[Path], folder: Path, muscles: list[str]) -> None:
    """Files that ``folder`` has already, wherever in it, stay as they are."""
    present = set(map(_plain_name, files_below(folder)))
    with drafts_in(folder) as drafts:
        for archive in archives:
            try:
                Unpacker(partial(_place, drafts, muscles), _MOST_BYTES).unpack(archive, drafts)
            except ValueError as error:
                if isinstance(error, DamagedArchiveError) and archive == folder / _ARCHIVE:
                    archive.unlink()
                    raise OSError(f"{archive}: {error}, and was deleted. Try again.") from None
                raise ValueError(f"{archive}: {error}. Delete it, or unpack it there.") from None
        for muscle in muscles:
            if (drafts / _MUSCLE_FOLDERS[muscle]).is_dir():
                files = files_below(drafts / _MUSCLE_FOLDERS[muscle])
                listing = "\n".join(map(_plain_name, files))
                write_atomically(folder / f".{muscle}", listing.encode())
                for path in [path for path in files if _plain_name(path) not in present]:
                    target = folder / path.relative_to(drafts)
                    target.parent.mkdir(parents=True, exist_ok=True)
                    path.replace(target)


def _place(drafts: Path, muscles: list[str], path: PurePosixPath) -> Path | None:
    """The published layout. An odd file goes there too, so that the loader can report it."""
    member = mendeley_member(Path(path.name))
    in_folder = [muscle for muscle, name in _MUSCLE_FOLDERS.items() if name in path.parts]
    muscle = member.metadata["muscle"] if member else next(iter(in_folder), None)
    if muscle not in muscles or not is_signal_file(Path(path.name)):
        return None
    kind = path.parent.name if path.parent.name in CLASS_FOLDERS.values() else ""
    return drafts / _MUSCLE_FOLDERS[muscle] / kind / re.sub(r"[^\w .-]", "_", path.name)
