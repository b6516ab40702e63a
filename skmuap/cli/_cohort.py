"""From the flags that describe a cohort to its recordings."""

from argparse import Namespace
from pathlib import Path

from sklearn.utils import Bunch

from ..datasets import load_folder, load_n2001, make_cohort
from ..datasets._folder import find_table
from ..datasets._n2001 import holds_n2001
from ._common import reading_options

LABELLING = ("labels", "label_column", "label_pattern", "subject_pattern", "numbered_per_class")


def load_cohort(arguments: Namespace) -> Bunch:
    options = {name: getattr(arguments, name) for name in LABELLING} | reading_options(arguments)
    given = [name for name, value in options.items() if value is not None and value is not False]
    if arguments.folder is None:
        if given:
            raise ValueError(f"--{given[0].replace('_', '-')} describes files. Give their folder.")
        return make_cohort(random_state=abs(arguments.seed))
    loading = {"lazy": arguments.lazy, "on_error": "skip" if arguments.skip_bad_files else "raise"}
    if holds_n2001(arguments.folder) and not given and not find_table(arguments.folder, None):
        return load_n2001(arguments.folder, **loading)
    return load_folder(arguments.folder, **options, **loading)


def input_files(arguments: Namespace, cohort: Bunch) -> list[Path | str | None]:
    table = find_table(arguments.folder, arguments.labels) if arguments.folder else None
    return [table, *cohort.get("filenames", [])]
