"""What each kind of report shows."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import plotting
from .._containers import Decomposition
from .._containers._recording import stretches_by_cause
from .._inspection import describe_parameters
from ..model_selection import Benchmark, Confounds, Evaluation, PermutationResult
from ..model_selection._auc import has_auc
from ..model_selection._benchmark._result import cautions, cells, legend, notices, provenance
from ..model_selection._findings import findings
from ..model_selection._summary import (
    about_normal,
    about_repeats,
    doubt_in_brief,
    headline,
    score_tables,
)
from ..plotting._benchmark import figure_size
from ._doubts import doubts_about, not_yet_stated, without_name
from ._figures import Image, draw
from ._page import write_page
from ._unit_table import readable_comparison, readable_measures

# Sizes of figures in inches: traces in time, scores, and templates.
_WIDE, _SQUARE, _SMALL = (8, 2.8), (3.8, 3.4), (2.6, 2.1)
# A few firings of each unit, yet short enough to show single MUAPs.
_CLOSE_UP_S = 0.4


def write_report(
    path: str | os.PathLike[str],
    result: Evaluation | Decomposition | Benchmark,
    *,
    estimator: Any = None,
    settings: Mapping[str, Any] | None = None,
    notes: Iterable[str] = (),
    stress: pd.DataFrame | None = None,
    confounds: Confounds | None = None,
    permutations: PermutationResult | None = None,
    reference: Any = None,
) -> None:
    """Write an evaluation, decomposition or benchmark as one HTML page that needs no other file.

    The page names recordings and subjects, and that of a decomposition shows the signal.

    Parameters
    ----------
    path : path-like
        The HTML file to write. An existing one is replaced.
    result : Evaluation, Decomposition or Benchmark
        What the page shows.
    estimator : estimator, optional
        The step or pipeline that made a decomposition, whose parameters the page then lists.
    settings : mapping, optional
        Anything else to record, such as where the data came from.
    notes : iterable of str, optional
        Warnings to list at the top, such as those from loading the data.
    stress : DataFrame, optional
        For an evaluation, the result of :func:`~skmuap.model_selection.stress_test`.
    confounds : Confounds, optional
        For an evaluation, the result of :func:`~skmuap.model_selection.check_confounds`.
    permutations : PermutationResult, optional
        For an evaluation, the result of :func:`~skmuap.model_selection.permutation_test`.
    reference : Decomposition, or one array of seconds per unit, optional
        For a decomposition, the firings to score it against.
    """
    parameters, notes = (
        {} if estimator is None else describe_parameters(estimator),
        list(map(str, notes)),
    )
    if isinstance(result, Evaluation):
        template, content = "evaluation.html", _evaluation(result)
        content["checks"] = _checks(stress, confounds, permutations)
        found = findings(result, permutations, stress, confounds)
        content["findings"] = [each.text for each in found if not each.is_trouble]
        troubles = [each.text for each in found if each.is_trouble]
        parameters, notes = result.parameters, troubles + notes + result.warnings
    elif isinstance(result, Decomposition):
        template, content = "decomposition.html", _decomposition(result)
        content["comparison"] = (
            None if reference is None else readable_comparison(result, reference)
        )
        notes = without_name(result.recording, notes)
        notes[:0] = not_yet_stated(doubts_about(result.recording), notes)
        content["findings"] = not_yet_stated(result.recording.findings, notes)
    elif isinstance(result, Benchmark):
        template, content, notes = "benchmark.html", _benchmark(result), notes + result.warnings
        notes = [*notices(result), *cautions(result), *notes]
    else:
        raise ValueError(
            "A report needs an Evaluation or a Decomposition, or a Benchmark; got "
            f"{type(result).__name__}. The path comes first: write_report(path, result)."
        )
    write_page(path, template, content, notes, settings, parameters)


def _evaluation(result: Evaluation) -> dict[str, Any]:
    overview = [
        draw(f"Confusion matrix per {level}", _SQUARE, plotting.plot_confusion, result, level=level)
        for level in ("recording", "subject")
    ]
    doubt = [
        draw("Accuracy by number of recordings", _SQUARE, plotting.plot_recordings_needed, result)
    ]
    if result.has_probabilities:
        doubt[:0] = [
            draw("Calibration", _SQUARE, plotting.plot_calibration, result),
            draw(
                "Accuracy of the most confident predictions",
                _SQUARE,
                plotting.plot_share_answered,
                result,
            ),
        ]
    if has_auc(result.predictions):
        overview.append(
            draw("ROC curves, one class against the rest", _SQUARE, plotting.plot_roc, result)
        )
    size = (5, min(60, 1.2 + 0.19 * len(result.subjects)))
    return {
        "result": result,
        "simulated": result.simulated,
        "headline": headline(result),
        "scores": score_tables(result),
        "normal": about_normal(result),
        "repeats": about_repeats(result),
        "overview": overview,
        "doubt": doubt,
        "doubt_in_brief": doubt_in_brief(result),
        "sets": result.answers_by_error_rate() if result.has_probabilities else None,
        "weights": None
        if result.weights is None
        else draw("The features that matter most", (8, 4.5), plotting.plot_weights, result),
        "subjects": draw("Each subject's recordings", size, plotting.plot_subjects, result),
    }


def _checks(
    stress: pd.DataFrame | None, confounds: Confounds | None, permutations: PermutationResult | None
) -> list[tuple[str, Image, list[pd.DataFrame]]]:
    """Each one's heading, figure and tables."""
    checks: list[tuple[str, Image, list[pd.DataFrame]]] = []
    if permutations is not None:
        image = draw(repr(permutations), _WIDE, plotting.plot_permutations, permutations)
        checks.append(("Against chance", image, []))
    if stress is not None:
        caption = "Only the test recordings are changed. A fall of over 0.05 is flagged."
        image = draw(caption, (8, 1.2 + 0.3 * len(stress)), plotting.plot_stress, stress)
        checks.append(("Stress test", image, [stress]))
    if confounds is not None:
        caption = (
            "A column is flagged if it predicts the label, or if a class lacks one of its values. "
            "n is the number of subjects."
        )
        size = (9, 1.5 + 0.25 * len(confounds.strata))
        image = draw(caption, size, plotting.plot_confounds, confounds, n_axes=2)
        strata = confounds.strata.reset_index("stratum")
        checks.append(("Confounds", image, [confounds.alone, strata]))
    return checks


def _benchmark(result: Benchmark) -> dict[str, Any]:
    caption = "The models side by side. A line is a 95 % interval."
    size, n_axes = figure_size(result), len(result.cohorts)
    return {
        "result": result,
        "simulated": False,
        "versions": result.versions,
        "image": draw(caption, size, plotting.plot_benchmark, result, n_axes=n_axes),
        "cells": cells(result),
        "legend": legend(result),
        "record": provenance(result),
    }


def _decomposition(units: Decomposition) -> dict[str, Any]:
    recording = units.recording
    start_s = 0.0
    if units.dominant is not None and len(train := units.firings[units.dominant]):
        start_s = max(0.0, float(np.median(train)) - _CLOSE_UP_S / 2)
    close_up: dict[str, Any] = {"start_s": start_s, "end_s": start_s + _CLOSE_UP_S}
    raster_size = (_WIDE[0], 1 + 0.22 * max(4, units.n_units))
    return {
        "recording": recording,
        "simulated": recording.metadata.get("simulated", False),
        "left_out": stretches_by_cause(recording),
        "energy_explained": units.energy_explained,
        "table": readable_measures(units),
        "signal": [
            draw("The whole recording", _WIDE, plotting.plot_signal, recording),
            draw("A close-up", (8, 4), plotting.plot_reconstruction, units, **close_up),
        ],
        "templates": [
            draw(f"Template of unit {unit + 1}", _SMALL, plotting.plot_template, units, unit)
            for unit in range(units.n_units)
        ],
        "firing": [
            draw("Firings", raster_size, plotting.plot_raster, units),
            draw("Firing rates", _WIDE, plotting.plot_firing_rates, units),
            draw("Intervals between firings", raster_size, plotting.plot_intervals, units),
        ],
    }
