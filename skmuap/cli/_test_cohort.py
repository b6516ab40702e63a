"""``skmuap evaluate --test``: two cohorts as one, with a split that holds out the second."""

import warnings
from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .._containers import as_rows
from .._messages import Message, counted, in_brief, message_of
from ..exceptions import LeakageWarning
from ..model_selection._external import about_mapping, mapped_labels
from ._cohort import LABELLING, OF_TABLES, input_files, load_cohort, public_name_of
from ._common import reading_options


def check_test_flags(arguments: Namespace) -> None:
    if arguments.test is None:
        if arguments.label_map or arguments.test_labels:
            raise ValueError(
                "--label-map and --test-labels describe the folder of --test. Give it."
            )
        return
    if arguments.folder is None:
        raise ValueError("--test needs a cohort to train on: skmuap evaluate FOLDER --test OTHER.")
    splitting = {"folds": None, "repeats": 1, "site": None, "leakage": False, "own_split": False}
    if given := [flag for flag, usual in splitting.items() if getattr(arguments, flag) != usual]:
        raise ValueError(f"--test decides the split. Leave --{given[0].replace('_', '-')} out.")


def load_both(arguments: Namespace) -> Bunch:
    """With the ``cv``, its ``split`` in words, the ``training`` cohort, and all ``inputs``."""
    own = _for_folder(arguments, arguments.folder, arguments.labels)
    other = _for_folder(arguments, arguments.test, arguments.test_labels)
    training = load_cohort(own)
    try:
        test = load_cohort(other)
    except ValueError as error:
        remark = " For the folder of --test, a label table is given by --test-labels."
        raise ValueError(Message(message_of(error), remark)) from error
    label_map = dict(pair.split("=", 1) for pair in arguments.label_map or [])
    labels = mapped_labels(test.target, label_map, training.target_names)
    rows = np.arange(len(training.target) + len(labels))
    return Bunch(
        data=as_rows([*training.data, *test.data]),
        target=np.concatenate([training.target, labels]),
        # Each cohort may number its own subjects from 1.
        groups=np.array(
            [*(f"training: {name}" for name in training.groups), *map(str, test.groups)]
        ),
        metadata=pd.concat([training.metadata, test.metadata]),
        skipped=[*training.get("skipped", []), *test.get("skipped", [])],
        cv=[tuple(np.split(rows, [len(training.target)]))],
        training=training,
        split="an external cohort, after training on "
        + counted(len(set(training.groups)), "subject")
        + about_mapping(test.target, labels),
        inputs=[*input_files(own, training), *input_files(other, test)],
        caution=_about_namesakes(training, test.groups, labels),
    )


def _for_folder(arguments: Namespace, folder: Any, labels: Any) -> Namespace:
    """The flags describe the user's own files, so a public cohort beside those needs none."""
    flags = vars(arguments) | {"folder": folder}
    are_both_public = public_name_of(arguments.folder) and public_name_of(arguments.test)
    if public_name_of(folder) and not (labels or are_both_public):
        flags |= dict.fromkeys([*LABELLING, *reading_options(arguments)])
        flags["numbered_per_class"] = False
    if arguments.folder.is_file() != arguments.test.is_file():  # each takes the flags of its kind
        flags |= dict.fromkeys(
            ["label_pattern", "subject_pattern"] if folder.is_file() else OF_TABLES
        )
    return Namespace(**flags | {"labels": labels})


def _about_namesakes(training: Bunch, subjects: Any, labels: Any) -> str:
    known = set(zip(training.groups, training.target, strict=True))
    if not (
        shared := sorted({name for name, _ in known & set(zip(subjects, labels, strict=True))})
    ):
        return ""
    message = (
        f"Both cohorts have subjects of the same name and class ({in_brief(shared)}). They were "
        "taken as different people. If they are not, the scores are inflated; remove them from one."
    )
    warnings.warn(message, LeakageWarning, stacklevel=2)
    return message
