"""The commands and their flags."""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__

OUR_PIPELINES = ("diagnosis", "portable", "units", "dwt", "direct", "temporal")
MODEL_CAUTION = "A model file can run code when it is loaded, so use only one that you trust."
_ABOUT_MODELS = (
    "one of skmuap's pipelines, or FILE.py:NAME, a function of yours that returns a classifier. "
    "The pipelines are diagnosis (recommended), portable (for other forces and laboratories), "
    "units (which classifies each motor unit), and dwt, direct and temporal (the papers' "
    "pipeline, with each of its three feature sets)"
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skmuap: error: {message}. See '{self.prog} --help'.\n")


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    arguments, unknown = (parser := build_parser()).parse_known_args(argv)
    if unknown:
        parser.prog = f"skmuap {arguments.command}"
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    return arguments


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="skmuap",
        description="Needle EMG toolkit. Research software, not a medical device.",
        allow_abbrev=False,  # a new flag must not break a script that shortened an old one
    )
    parser.add_argument("--version", action="version", version=f"skmuap {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, add, text in [
        ("inspect", _add_inspect, "Show how a file or cohort is read, or what a saved model is."),
        ("evaluate", _add_evaluate, "Cross-validate a diagnosis pipeline by subject."),
        (
            "benchmark",
            _add_benchmark,
            "Score models on the public cohorts, under a fixed protocol.",
        ),
        ("predict", _add_predict, "Diagnose new patients with a saved model."),
        ("features", _add_features, "Write recordings' features as a CSV table."),
        ("decompose", _add_decompose, "Find the motor units of one recording."),
        ("view", _add_view, "Explore, tune and correct a decomposition in the browser."),
    ]:
        add(commands.add_parser(name, help=text, description=text, allow_abbrev=False))
    return parser


def _add_evaluate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--pipeline",
        type=_model,
        default="diagnosis",
        metavar="MODEL",
        help=f"{_ABOUT_MODELS} (default: diagnosis)",
    )
    _add_pipeline_version(parser)
    add(
        "--folds",
        type=int,
        metavar="N",
        help="number of folds (default: leave one subject out, or 5 for over 30 subjects)",
    )
    add(
        "--own-split",
        action="store_true",
        help="test on the cohort's own test set, from its folders train and test or a column",
    )
    add("--leakage", action="store_true", help="also score a split that ignores subjects")
    add("--normal-label", metavar="LABEL", help="the healthy class, if its name does not say so")
    add(
        "--repeats",
        type=int,
        default=1,
        metavar="N",
        help="average over N random splits (default: 1)",
    )
    add(
        "--site",
        metavar="COLUMN",
        help="leave one site out at a time; COLUMN of the label table holds the sites",
    )
    add("--details", action="store_true", help="print every table, and not only the main scores")
    _add_cohort(parser)
    add = parser.add_argument_group("an external cohort").add_argument
    add(
        "--test",
        type=Path,
        metavar="FOLDER",
        help="a folder or table to test on, after training on the first",
    )
    add("--test-labels", type=Path, metavar="TABLE", help="the label table of the test folder")
    add(
        "--label-map",
        nargs="+",
        action="extend",
        type=_pair,
        metavar="OLD=NEW",
        help="what the test folder's classes are called in training, as in NEU=ALS",
    )
    add = parser.add_argument_group("further checks").add_argument
    add(
        "--permutations",
        type=int,
        metavar="N",
        help="run a permutation test with N shuffles of the labels; 200 is usual",
    )
    add(
        "--stress",
        action="store_true",
        help="also score on test recordings with another gain, noise, bandwidth or rate",
    )
    add(
        "--all-stresses",
        action="store_true",
        help="as --stress, and also with a swaying amplitude, mains pulses or a tone",
    )
    add(
        "--confounds",
        nargs="+",
        metavar="COLUMN",
        help="check whether these columns of the label table, such as age, predict the label",
    )
    add = parser.add_argument_group("files to write").add_argument
    add("--predictions", type=Path, metavar="FILE.csv", help="each recording's prediction")
    add("--scores", type=Path, metavar="FILE.json", help="scores, parameters and versions")
    add("--report", type=Path, metavar="FILE.html", help="a self-contained HTML report")
    add("--save", type=Path, metavar="FILE.joblib", help="the fitted pipeline, for skmuap predict")


def _add_benchmark(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("models", nargs="+", type=_model, metavar="MODEL", help=_ABOUT_MODELS)
    _add_pipeline_version(parser)
    add(
        "--output",
        type=Path,
        default=Path("skmuap-benchmark"),
        metavar="FOLDER",
        help="where benchmark.md, .json and .html are written or replaced (default: %(default)s)",
    )
    _add_running(parser)
    add = parser.add_argument_group("the cohorts").add_argument
    add("--n2001", type=Path, metavar="FOLDER", help="a local copy of N2001")
    add("--mendeley", type=Path, metavar="FOLDER", help="a local copy of the Mendeley set")
    add(
        "--download",
        action="store_true",
        help="download each cohort whose folder is not given; about 1 GB on disk",
    )
    add(
        "--data-home",
        type=Path,
        metavar="FOLDER",
        help="where downloads are kept (default: ~/skmuap_data)",
    )


def _add_running(parser: argparse.ArgumentParser, has_progress: bool = True) -> None:
    add = parser.add_argument
    add("--n-jobs", type=_jobs, metavar="N", help="how many cores to use; -1 for all")
    add("--cache-dir", type=Path, metavar="FOLDER", help="cache results here for later runs")
    if has_progress:
        add("--quiet", action="store_true", help="show no progress bar")


def _add_pipeline_version(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--pipeline-version",
        metavar="RELEASE",
        help="use the pipeline of this release, such as 0.3 (default: the newest)",
    )


def _add_cohort(
    parser: argparse.ArgumentParser,
    what: str = "a folder with labels.csv or class/subject/ subfolders, a public cohort, or one "
    "table of all samples",
) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help=f"{what} (default: simulated)")
    add("--seed", type=int, default=0, help="seed of the folds and the simulator (default: 0)")
    _add_running(parser)
    add = _add_labelling(parser)
    add("--skip-bad-files", action="store_true", help="warn of unreadable files, and go on")
    add("--lazy", action="store_true", help="read files when needed, to save memory")
    _add_reading(parser)


def _add_labelling(parser: argparse.ArgumentParser) -> Callable[..., Any]:
    add = parser.add_argument_group("the cohort").add_argument
    add("--labels", type=Path, metavar="TABLE", help="CSV or .xlsx with file, label and subject")
    add("--label-column", metavar="NAME", help="the table's column that holds the label")
    _add_columns(add)
    add("--label-pattern", metavar="REGEX", help=_pattern_of("label"))
    add("--subject-pattern", metavar="REGEX", help=_pattern_of("subject"))
    add("--numbered-per-class", action="store_true", help="subject numbers restart in each class")
    return add


def _add_columns(add: Callable[..., Any]) -> None:
    about = "in a table of samples, the column"
    add("--subject-column", metavar="NAME", help=f"{about} of the subject")
    add(
        "--recording-column",
        action="append",
        metavar="NAME",
        help=f"{about} that tells a subject's recordings apart; repeat the flag for several",
    )
    add("--time-column", metavar="NAME", help=f"{about} of the times")


def _pattern_of(what: str) -> str:
    return f"a regular expression whose first group is the {what} in a file's path"


def _add_inspect(parser: argparse.ArgumentParser) -> None:
    what = f"a recording, a cohort, or a model whose name ends in .joblib or .pkl. {MODEL_CAUTION}"
    parser.add_argument("folder", type=Path, metavar="FILE_OR_FOLDER", help=what)
    _add_labelling(parser)
    _add_reading(parser)
    parser.set_defaults(lazy=True, skip_bad_files=True)


def _add_features(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--per",
        choices=["recording", "unit"],
        default="recording",
        help="a row for each recording (the default), or each motor unit of quality 0.6 or more",
    )
    add(
        "--template",
        action="append",
        choices=["bands", "samples"],
        default=[],
        help="with --per unit, add each template's size in seven bands, or its samples at 8 kHz; "
        "repeat the flag for both",
    )
    add("--output", type=Path, metavar="FILE.csv", help="the file to write (default: print it)")
    _add_pipeline_version(parser)
    _add_cohort(parser, "one recording, or a folder or table of them with or without labels")


def _add_predict(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, help=f"a file from 'skmuap evaluate --save'. {MODEL_CAUTION}")
    add(
        "paths",
        nargs="+",
        type=Path,
        metavar="FILE_OR_FOLDER",
        help="the recordings in one folder count as one subject's, and a lone file as its own; "
        "a table names its subjects",
    )
    add(
        "--error-rate",
        type=float,
        metavar="SHARE",
        help="how often the prediction set may miss the true class (default: 0.1)",
    )
    _add_running(parser, has_progress=False)
    add = parser.add_argument_group("a model from another laboratory").add_argument
    add(
        "--controls",
        action="append",
        type=Path,
        metavar="FOLDER",
        help="adapt it to these healthy subjects of yours, three or more, each in a folder; repeat "
        "the flag for more folders",
    )
    add("--normal-label", metavar="LABEL", help="the healthy class, if its name does not say so")
    add = parser.add_argument_group("who the subjects are").add_argument
    add("--subject", metavar="NAME", help="all the recordings are of this one subject")
    add("--subject-pattern", metavar="REGEX", help=_pattern_of("subject"))
    add("--labels", type=Path, metavar="TABLE", help="CSV or .xlsx with file and subject")
    _add_columns(add)
    add("--lazy", action="store_true", help="read files when needed, to save memory")
    _add_reading(parser)
    add = parser.add_argument_group("files to write").add_argument
    add("--predictions", type=Path, metavar="FILE.csv", help="each recording's prediction")
    add("--report", type=Path, metavar="FILE.html", help="a self-contained HTML report")


def _add_decompose(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="a WFDB, EDF, BDF, WAV, MATLAB, NumPy or text file")
    add(
        "--decomposer",
        choices=["template", "cluster", "fuzzy"],
        default="template",
        help="the method (default: template)",
    )
    add(
        "--effort",
        choices=["quick", "standard", "thorough", "exhaustive"],
        help="how hard the template decomposer searches (default: standard)",
    )
    add(
        "--rhythm",
        choices=["steady", "any"],
        help="'any' keeps units that fire irregularly, such as doublets (default: steady)",
    )
    add("--mark-rest", action="store_true", help="leave out stretches with no contraction")
    add(
        "--mark-damage",
        action="store_true",
        help="leave out dropouts, glitches and repeated packets",
    )
    add("--remove-pulses", action="store_true", help="subtract strictly periodic pulses and tones")
    add("--reference", type=Path, metavar="FILE", help="annotations to score the result against")
    _add_reading(parser)
    add = parser.add_argument_group("files to write").add_argument
    add("--annotations", type=Path, metavar="FILE", help="firing times, as .eaf, .ann or .csv")
    add("--report", type=Path, metavar="FILE.html", help="a self-contained HTML report")


def _add_view(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "folder",
        nargs="?",
        type=Path,
        metavar="FILE_OR_FOLDER",
        help="a recording or a cohort (default: simulated)",
    )
    add(
        "--annotations",
        type=Path,
        metavar="FOLDER",
        help="where corrections are saved and loaded (default: the data's folder)",
    )
    add("--reference", type=Path, metavar="FILE", help="annotations to compare one recording with")
    add("--blind", action="store_true", help="hide the recordings' names, labels and order")
    add("--export", type=Path, metavar="FILE.html", help="write a read-only page, and stop")
    add("--port", type=_port, default=0, help="the port on 127.0.0.1 (default: any that is free)")
    add("--no-browser", action="store_true", help="only print the address")
    _add_labelling(parser)
    _add_reading(parser)
    parser.set_defaults(lazy=True, skip_bad_files=True)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading files that do not state these").add_argument
    add("--fs", type=float, metavar="HZ", help="sampling rate in Hz")
    add("--unit", help="unit of the samples: uV, mV or V")
    add("--channel", type=_channel, help="the channel's name, or position from 0")
    add("--gain", type=float, help="for raw integer samples: counts per --unit")
    add("--max-samples", type=int, metavar="N", help="raise the limit of samples per recording")


def _model(text: str) -> str:
    if text not in OUR_PIPELINES and not re.fullmatch(r".+\.py:\w+", text):
        raise argparse.ArgumentTypeError(
            f"invalid choice: {text!r} (choose from {', '.join(OUR_PIPELINES)}, or FILE.py:NAME)"
        )
    return text


def _pair(text: str) -> str:
    if not re.fullmatch(".+=.+", text):
        raise argparse.ArgumentTypeError(f"{text!r} must be two classes, as in NEU=ALS")
    return text


def _channel(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError("must be a number up to 65535")
    return int(text)


def _jobs(text: str) -> int:
    if not text.removeprefix("-").isdecimal() or not int(text):
        raise argparse.ArgumentTypeError("must be 1 or more, or -1 for every core")
    return int(text)
