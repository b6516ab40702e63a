"""``skmuap decompose``."""

from argparse import Namespace

from sklearn.pipeline import Pipeline

from .._containers._recording import stretches_by_cause
from ..decomposition import ClusterDecomposer, FuzzyDecomposer, TemplateDecomposer
from ..io import write_annotations
from ..io._annotations import WRITTEN_ENDINGS
from ..io._fitting import read_firings_of
from ..io._recording import read_with_evidence
from ..preprocessing import EMGFilter
from ..report._unit_table import readable_comparison, readable_measures
from ._common import check_outputs, reading_options, save_report
from ._output import Output

# A damaged signal can have hundreds. The report lists them all.
_MOST_LISTED = 20
_DECOMPOSERS = {
    "template": TemplateDecomposer,
    "cluster": ClusterDecomposer,
    "fuzzy": FuzzyDecomposer,
}


def _pipeline(arguments: Namespace) -> Pipeline:
    given = vars(arguments)
    options = {name: given[name] for name in ("effort", "rhythm") if given[name]}
    if options and arguments.decomposer != "template":
        raise ValueError(f"--{min(options)} needs --decomposer template. Leave one of them out.")
    step = EMGFilter(
        **{name: given[name] for name in ("mark_rest", "mark_damage", "remove_pulses")}
    )
    return Pipeline(
        [("filter", step), ("decompose", _DECOMPOSERS[arguments.decomposer](**options))]
    )


def _when(start_s: float, end_s: float) -> str:
    digits = 3 if end_s - start_s < 0.01 else 2  # a glitch lasts about 1 ms
    return f"{start_s:.{digits}f} to {end_s:.{digits}f} s"


def run(arguments: Namespace, output: Output) -> None:
    recording, files, *_ = read_with_evidence(arguments.file, **reading_options(arguments))
    check_outputs(
        arguments,
        {"annotations": WRITTEN_ENDINGS, "report": [".html", ".htm"]},
        [*files, arguments.reference],
    )
    reference = read_firings_of(arguments.reference, recording) if arguments.reference else None
    pipeline = _pipeline(arguments)
    units = pipeline.fit_transform([recording])[0]
    lines = [f"{recording.name}: {recording.duration_s:.3g} s at {recording.fs:g} Hz"]
    for cause, spans in stretches_by_cause(units.recording).items():
        lines += [f"Left out as {cause}: {_when(*span)}" for span in spans[:_MOST_LISTED]]
        lines += [f"and {len(spans) - _MOST_LISTED} more"] * (len(spans) > _MOST_LISTED)
    table = readable_measures(units).reset_index()
    table = table.rename(columns={"unit": "unit (from 1)"})
    lines.append(table.to_string(index=False) if units.n_units else "No motor unit was found.")
    lines.append(f"The units explain {units.energy_explained:.0%} of the signal's energy.")
    output.show(*lines)
    if arguments.annotations:
        with output.trying("--annotations"):
            write_annotations(arguments.annotations, units)
    if reference is not None:
        with output.trying("--reference"):
            summary, scores = readable_comparison(units, reference)
            output.show(scores.reset_index().to_string(index=False), summary)
    notes = [*(output.worded(text) for _, text in output.notes), *output.failures]
    save_report(arguments, units, output, estimator=pipeline, reference=reference, notes=notes)
