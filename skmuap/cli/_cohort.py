"""From the flags that describe a cohort to its recordings."""

import warnings
from argparse import Namespace
from pathlib import Path

from sklearn.utils import Bunch

from .._messages import Message, message_of
from .._runtime import recorded_warnings, replay
from ..datasets import load_folder, load_mendeley, load_n2001, load_table, make_cohort
from ..datasets._cohort import read_cohort
from ..datasets._folder import find_table
from ..datasets._mendeley import holds_mendeley
from ..datasets._n2001 import holds_n2001
from ..datasets._places import is_place
from ..datasets._spellings import unify_spellings
from ..datasets._table import members_if_table
from ..datasets._unlabelled import find_members
from ._common import reading_options, table_columns

LABELLING = ("labels", "label_column", "label_pattern", "subject_pattern", "numbered_per_class")
OF_TABLES = ("subject_column", "recording_column", "time_column")
_OF_FOLDERS = ("labels", "label_pattern", "subject_pattern")


def load_cohort(arguments: Namespace) -> Bunch:
    options = {name: getattr(arguments, name) for name in LABELLING} | reading_options(arguments)
    given = [name for name, value in options.items() if value is not None and value is not False]
    _check_flags_suit(arguments, is_table=bool(arguments.folder) and arguments.folder.is_file())
    if arguments.folder is None:
        if given:
            raise ValueError(f"--{given[0].replace('_', '-')} describes files. Give their folder.")
        return make_cohort(random_state=abs(arguments.seed))
    loading = {"lazy": arguments.lazy, "on_error": "skip" if arguments.skip_bad_files else "raise"}
    if arguments.folder.is_file():
        names = *OF_TABLES, *(name for name in options if name not in _OF_FOLDERS)
        own = {name: getattr(arguments, name) for name in names}
        return load_table(arguments.folder, **own, on_error=loading["on_error"])
    for holds, load in [(holds_n2001, load_n2001), (holds_mendeley, load_mendeley)]:
        if not given and holds(arguments.folder) and not find_table(arguments.folder, None):
            return load(arguments.folder, **loading)
    return load_folder(arguments.folder, **options, **loading)


def _check_flags_suit(arguments: Namespace, *, is_table: bool) -> None:
    for name in _OF_FOLDERS if is_table else OF_TABLES:
        if getattr(arguments, name):
            what = "the files in a folder" if is_table else "a cohort that is one table"
            raise ValueError(f"--{name.replace('_', '-')} describes {what}. Leave it out.")


def load_if_table(arguments: Namespace) -> Bunch | None:
    """The cohort in a table, with any labels; or None for a folder, or a file of one recording."""
    path, options = arguments.folder, reading_options(arguments)
    if path is None or not (found := members_if_table(path, table_columns(arguments), options)):
        return None
    _check_flags_suit(arguments, is_table=True)
    unify_spellings(found[0], arguments.numbered_per_class)
    return read_cohort(*found, False, "skip" if arguments.skip_bad_files else "raise")


def load_any(arguments: Namespace) -> Bunch:
    """A cohort where the folder states classes, and else its recordings, or one file, without."""
    path, options = arguments.folder, reading_options(arguments)
    if in_table := load_if_table(arguments):
        return in_table
    is_labelled = any(getattr(arguments, name) for name in LABELLING if name != "subject_pattern")
    if path is None or path.is_dir():
        try:
            with recorded_warnings() as held:
                cohort = load_cohort(arguments)
            if is_labelled or not all(map(is_place, cohort.target_names)):
                replay(held)
                return cohort
        except ValueError as error:
            if is_labelled:
                raise
            message = Message("The recordings are read without classes. ", message_of(error))
            warnings.warn(message, stacklevel=2)
    found = find_members([path], options, subject_pattern=arguments.subject_pattern)
    return read_cohort(*found, arguments.lazy, "skip" if arguments.skip_bad_files else "raise")


def input_files(arguments: Namespace, cohort: Bunch) -> list[Path | str | None]:
    is_folder = arguments.folder and arguments.folder.is_dir()
    table = find_table(arguments.folder, arguments.labels) if is_folder else arguments.labels
    return [table, *cohort.get("filenames", [])]


def public_name_of(folder: Path | None) -> str:
    """Return the name of the public cohort in this folder, or nothing for the user's own."""
    holders = {"N2001": holds_n2001, "Mendeley": holds_mendeley}
    if folder is None or folder.is_file():
        return ""
    return next((name for name, holds in holders.items() if holds(folder)), "")
