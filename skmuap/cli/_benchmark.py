"""``skmuap benchmark``."""

import json
import os
import sys
from argparse import Namespace
from pathlib import Path

from .._cache import NotKeptWarning
from .._runtime import check_writable, get_config, try_writing_in, write_atomically
from ..model_selection import Benchmark, benchmark
from ..model_selection._benchmark import Checkpoints
from ..report import write_report
from ._arguments import OUR_PIPELINES
from ._common import given_settings
from ._output import Output
from ._pipelines import make_models

_FILES = ("benchmark.md", "benchmark.json", "benchmark.html")


def run(arguments: Namespace, output: Output) -> None:
    version, folder = arguments.pipeline_version, arguments.output
    models = {
        f"{name} {version}" if version and name in OUR_PIPELINES else name: model
        for name, model in make_models(arguments.models, version).items()
    }
    _check_folder(folder)
    for name, model in models.items():
        Checkpoints(name, model)  # it warns if it would keep nothing
    output.show_warnings()
    names = ("n2001", "mendeley", "download", "data_home", "n_jobs")
    options = {name: getattr(arguments, name) for name in names}
    try:
        result = benchmark(models, progress=not arguments.quiet, **options)
    except KeyboardInterrupt:
        print(f"\nskmuap: stopped. {_advice(output)}", file=sys.stderr)
        raise
    output.show(str(result))
    written = []
    for name in _FILES:
        with output.trying("--output"):
            _target(folder).mkdir(parents=True, exist_ok=True)
            _write(folder / name, result, arguments)
            written.append(str(folder / name))
    if written:
        output.show("", f"Wrote {', '.join(written)}.")


def _write(path: Path, result: Benchmark, arguments: Namespace) -> None:
    if path.suffix == ".md":
        write_atomically(path, result.to_markdown().encode(errors="replace"))
    elif path.suffix == ".json":
        write_atomically(path, json.dumps(result.to_dict(), indent=2).encode() + b"\n")
    else:
        write_report(path, result, settings=given_settings(arguments))


def _target(folder: Path) -> Path:
    return Path(os.path.realpath(folder))


def _check_folder(folder: Path) -> None:
    """Test the folder, or its nearest parent, so that a failed run leaves no empty folder."""
    places = (_target(folder), *_target(folder).parents)
    try:
        try_writing_in(next(filter(os.path.lexists, places)))
    except OSError as error:
        message = f"--output {folder}: {error.strerror}. Name a folder that you can write to."
        raise ValueError(message) from None
    for name in _FILES if folder.is_dir() else ():
        check_writable(folder / name)


def _advice(output: Output) -> str:
    if not get_config()["cache_dir"]:
        return "With --cache-dir, a second run would resume where this one stopped."
    if any(category is NotKeptWarning for category, _ in output.notes):
        return "Its results could not all be kept, so a second run will repeat their tasks."
    return "Run it again to resume."
