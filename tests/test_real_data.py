"""Checks on public recordings, which are skipped where those are absent."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from published import published

from skmuap import decomposition, feature_extraction, segmentation
from skmuap.datasets import load_folder, load_mendeley, load_n2001
from skmuap.decomposition import ClusterDecomposer, FuzzyDecomposer, TemplateDecomposer
from skmuap.io import read_annotations, read_recording
from skmuap.metrics import compare_decompositions, segmentation_score
from skmuap.model_selection import evaluate
from skmuap.model_selection._benchmark._protocol import load_cohorts
from skmuap.pipeline import (
    make_diagnosis_pipeline,
    make_dominant_muap_pipeline,
    make_motor_unit_pipeline,
    make_portable_pipeline,
)
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import PeakSegmenter

# Processors round differently, which can tip a few firings. The results page states the widest.
TOLERANCES = {TemplateDecomposer: 0.01, ClusterDecomposer: 0.01, FuzzyDecomposer: 0.03}
ONE_RECORDING = 0.008  # of a class of 50, in balanced accuracy


def simulations(data, decompose):
    """Scores of all units of the five reference simulations, with the false and found counts."""
    tables = [
        compare_decompositions(
            read_annotations(path.with_suffix(".truth.csv")),
            decompose(path),
            active=read_annotations(path.with_suffix(".active.csv")),
        )
        for path in sorted(data.glob("decomposition/*_a.hea"))
    ]
    false, found = np.sum(
        [(len(t.attrs["false_units"]), t.attrs["n_found"]) for t in tables], axis=0
    )
    return pd.concat([table["accuracy"] for table in tables]).mean(), false, found


@pytest.mark.parametrize(
    ("peer", "real", "simulated"),
    [("emglab", 0.954, (0.555, 21, 76)), ("mtlemg", 0.699, (0.599, 4, 59))],
)
def test_the_peers_published_scores_are_reproduced(data, peer, real, simulated):
    def firings(path):
        return read_annotations(path.parent / "peers" / f"{path.stem}.{peer}.csv")

    reference = data / "decomposition/R00108.eaf"
    assert compare_decompositions(read_annotations(reference), firings(reference))[
        "accuracy"
    ].mean() == pytest.approx(real, abs=1e-3)
    assert simulations(data, firings) == pytest.approx(simulated, abs=1e-3)


@pytest.mark.parametrize("kind", TOLERANCES)
def test_r00108_scores_as_published(data, kind):
    recording = read_recording(data / "decomposition/R00108")
    reference = read_annotations(data / "decomposition/R00108.eaf")
    accuracy = compare_decompositions(reference, kind().decompose(recording))["accuracy"].mean()
    expected = published("decomposition", f"`{kind()}`", "R00108")
    assert accuracy == pytest.approx(expected, abs=TOLERANCES[kind])


@pytest.mark.parametrize(
    ("kind", "least"),
    [(TemplateDecomposer, 0.975), (ClusterDecomposer, 0.885), (FuzzyDecomposer, 0.895)],
)
def test_r00108_after_the_filter_and_a_segmenter(data, kind, least):
    recording = read_recording(data / "decomposition/R00108")
    reference = read_annotations(data / "decomposition/R00108.eaf")
    segments = PeakSegmenter().transform(EMGFilter().transform([recording]))[0]
    coverage = published("papers", "`PeakSegmenter()`", "Coverage")
    assert segmentation_score(reference, segments).coverage == pytest.approx(coverage, abs=1e-3)
    assert compare_decompositions(reference, kind().decompose(segments))["accuracy"].mean() > least


@pytest.mark.slow
@pytest.mark.parametrize("kind", TOLERANCES)
def test_the_reference_simulations_score_as_published(data, kind):
    accuracy, false, _ = simulations(data, lambda path: kind().decompose(read_recording(path)))
    row = "decomposition", f"`{kind()}`"
    assert accuracy == pytest.approx(published(*row, "Five simulations"), abs=TOLERANCES[kind])
    assert false <= published(*row, "False units") + 1


def test_a_header_without_a_gain_needs_one(data):
    with pytest.raises(ValueError, match="gain="):
        read_recording(data / "decomposition/R00108_6")
    start = read_recording(data / "decomposition/R00108_6", gain=500, unit="mV").signal
    assert start == pytest.approx(
        read_recording(data / "decomposition/R00108").signal[: len(start)]
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning")
def test_the_headline_of_skmuap_evaluate(data):
    cohort = load_n2001(data / "n2001", lazy=True)
    result = evaluate(make_diagnosis_pipeline(), cohort.data, cohort.target, cohort.groups)
    assert result.left_out["recording"].tolist() == ["N2001A06BB08"]
    assert (len(result.predictions), len(result.subjects)) == (249, 22)
    expected = published("diagnosis", "In the folds of `skmuap evaluate`", "N2001")
    assert result.balanced_accuracy == pytest.approx(expected, abs=ONE_RECORDING)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning")
@pytest.mark.parametrize("name", ["N2001", "Mendeley"])
def test_the_benchmarks_scores_are_as_published(data, name):
    folders = (data / "n2001", None) if name == "N2001" else (None, data)
    (cohort,) = load_cohorts(*folders, download=False, data_home=None, progress=False)
    for row, model in {
        "Diagnosis 0.3": make_diagnosis_pipeline(version="0.3"),
        "Motor units": make_motor_unit_pipeline(),
        "Portable": make_portable_pipeline(),
        "Papers, with additions": make_dominant_muap_pipeline(),
    }.items():
        result = evaluate(model, cohort.data, cohort.target, cohort.groups, cv=cohort.folds)
        expected = published("benchmark", f"{name} | {row}", "Per recording")
        assert result.balanced_accuracy == pytest.approx(expected, abs=ONE_RECORDING), row


def test_artefacts_are_not_the_dominant_muap(data):
    paths = [
        data / "n2001/N2001M02BB03",
        data / "n2001/N2001A06BB07",
        *data.glob("n2001/*A08*.hea"),
    ]
    for units in make_dominant_muap_pipeline()[:3].transform(
        [read_recording(path) for path in paths]
    ):
        assert len(units.recording.unusable)
        assert np.ptp(units.firings[units.dominant]) > 3  # an artefact lasts under a second


def test_mendeley_loads_with_its_subjects(data):
    cohort = load_folder(
        data / "mendeley",
        subject_pattern=r"EMG _\d+ _(\d+)_",
        numbered_per_class=True,
        fs=32768,
        unit="uV",
        lazy=True,
    )
    assert (len(cohort.data), len(set(cohort.groups)), len(cohort.target_names)) == (98, 58, 3)
    own = load_mendeley(data / "mendeley", lazy=True)
    subjects = [dict(zip(each.filenames, each.groups, strict=True)) for each in (cohort, own)]
    assert len({(subjects[0][file], subjects[1][file]) for file in cohort.filenames}) == 58
    assert len(set(own.groups)) == 58


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning")
@pytest.mark.parametrize(
    ("segmenter", "decomposer"), list(product(segmentation.__all__, decomposition.__all__))
)
def test_every_chain_runs_at_both_rates(data, segmenter, decomposer):
    X = EMGFilter().transform(
        [read_recording(data / name) for name in ("n2001/N2001A01BB02", "physionet/emg_healthy")]
    )
    segments = getattr(segmentation, segmenter)().transform(X)
    units = getattr(decomposition, decomposer)().transform(segments)
    has_units = [each.n_units > 0 for each in units]
    assert all(has_units) or (segmenter == "MultiscalePeakSegmenter" and any(has_units))
    for name in set(feature_extraction.__all__) - {"measure_units"}:
        extractor = getattr(feature_extraction, name)()
        features = extractor.transform(units)
        assert features.shape == (2, len(extractor.get_feature_names_out()))
        assert np.isfinite(features[has_units]).mean() > 0.9 and not np.allclose(*features), name
