"""The diagnosis must read the muscle, and not how still its owner held."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from skmuap import FeatureExtractor, Recording
from skmuap.datasets import load_mendeley, make_recording
from skmuap.decomposition import TemplateDecomposer
from skmuap.feature_extraction import InterferenceFeatures
from skmuap.model_selection import stress_test
from skmuap.model_selection._changes import STRESSES
from skmuap.pipeline import (
    make_diagnosis_pipeline,
    make_motor_unit_pipeline,
    make_portable_pipeline,
)
from skmuap.preprocessing import EMGFilter

FS = 10_000
TIMES = np.arange(6 * FS) / FS
NOISE = np.random.default_rng(0).normal(0, 200, len(TIMES))
HABITS = ["sway of 25 %", "mains pulses of 100 µV", "tone of 10 µV"]


def levels(signal):
    return signal.reshape(-1, FS // 4).std(axis=1)


def with_and_without(recording):
    return (EMGFilter(level_amplitude=on).transform([recording])[0] for on in (True, False))


@pytest.mark.parametrize("gain", [np.exp(0.4 * np.sin(np.pi * TIMES)), 1.5 ** (TIMES / 3 - 1)])
def test_a_slow_gain_is_undone_and_the_usual_size_kept(gain):
    levelled, plain = with_and_without(Recording(gain * NOISE, FS))
    assert np.ptp(np.log(levels(plain.signal))) > 0.7
    assert_allclose(
        levels(levelled.signal), EMGFilter(fs=FS).transform([NOISE])[0].signal.std(), 0.08
    )


def test_another_contraction_is_not_brought_to_the_same_size():
    levelled, plain = with_and_without(Recording(np.where(TIMES < 3, 0.5, 3) * NOISE, FS))
    assert_allclose((levelled.signal / plain.signal)[[FS, 5 * FS]], [2, 0.5])


def test_an_offset_is_not_turned_into_a_wander():
    swaying = np.exp(0.4 * np.sin(np.pi * TIMES)) * NOISE
    step = EMGFilter(None, level_amplitude=True, fs=FS)
    plain, raised = step.transform([swaying, swaying + 2000])
    assert_allclose(raised.signal - 2000, plain.signal, atol=1)


def test_tiny_units_can_be_left_out(truth):
    found = TemplateDecomposer().decompose(truth.recording)
    sizes = np.sort(np.ptp(found.templates, axis=1))
    step = TemplateDecomposer(min_amplitude_uv=sizes[:2].mean())
    fewer = step.decompose(truth.recording)
    assert_allclose(np.sort(np.ptp(fewer.templates, axis=1)), sizes[1:])
    assert (step.complete(fewer).n_units, step.complete(found).n_units) == (
        len(sizes) - 1,
        len(sizes),
    )


def test_muaps_in_a_weak_contraction_keep_their_size():
    recording, truth = make_recording(duration_s=4, n_units=3, random_state=0)
    levelled, plain = (truth.with_templates(x, window_ms=25) for x in with_and_without(recording))
    assert_allclose(np.ptp(levelled.templates, axis=1), np.ptp(plain.templates, axis=1), rtol=0.05)


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning", "error::RuntimeWarning")
def test_an_unusable_stretch_does_not_move_the_level():
    levelled, plain = with_and_without(Recording(NOISE, FS, unusable=[(2, 3)]))
    assert_allclose(levelled.signal, plain.signal, rtol=0.08)
    odd = [Recording(NOISE[:n], fs) for n in (1, 5, 60, 900) for fs in (100, FS)]
    odd += [Recording(0 * NOISE, FS), Recording(NOISE, FS, unusable=[(0.05, 6)])]
    assert len(EMGFilter(level_amplitude=True).transform(odd)) == len(odd)


def test_the_lowest_octaves_kurtosis_can_be_left_out():
    whole, fewer = (
        InterferenceFeatures(["octaves"], min_kurtosis_hz=hz, fs=FS)
        .set_output(transform="pandas")
        .transform([NOISE])
        for hz in (0, 250)
    )
    gone = ["octave_62_125_hz_kurtosis", "octave_125_250_hz_kurtosis"]
    assert fewer.equals(whole.drop(columns=gone))


@pytest.mark.parametrize("make", [make_diagnosis_pipeline, make_portable_pipeline])
def test_no_part_of_version_0_4_measures_effort(make):
    def names(version):
        parts = make(version=version).get_params().values()
        steps = [part for part in parts if isinstance(part, InterferenceFeatures)]
        return " ".join(name for step in steps for name in step.feature_names())

    for word in ("unsteadiness", "62_125_hz_kurtosis"):
        assert word in names("0.3") and word not in names("0.4")


def test_the_three_changes_are_what_their_names_say():
    recording = Recording(NOISE, FS)
    sway, pulses, tone = (STRESSES[name](recording).signal for name in HABITS)
    assert np.log(levels(sway) / levels(NOISE)).std() == pytest.approx(0.25, abs=0.02)
    assert np.ptp(pulses - NOISE) == pytest.approx(120, abs=15)
    assert np.abs(pulses - NOISE)[(TIMES * 50.02) % 1 > 0.2].max() < 0.01
    assert np.abs(np.fft.rfft(tone - NOISE, norm="forward"))[6000] == pytest.approx(5)


class Unsteadiness(FeatureExtractor):
    def feature_names(self):
        return ["unsteadiness"]

    def transform_one(self, recording):
        return [100 * np.log(levels(recording.signal)).std()]


def test_a_stress_test_shows_whom_a_sway_harms():
    rng, y = np.random.default_rng(0), np.array(["ALS", "NOR"] * 4)
    gains = np.exp(np.outer(0.3 * (y == "ALS"), np.sin(np.pi * TIMES)))
    X = [Recording(signal, FS) for signal in gains * rng.normal(0, 200, gains.shape)]
    study = make_pipeline(Unsteadiness(), LogisticRegression()), X, y, range(8)
    table = stress_test(*study, stresses=HABITS[::2], cv=2)
    assert table[["recall_ALS", "recall_NOR"]].to_numpy().tolist() == [[1, 1], [1, 0], [1, 1]]
    assert list(stress_test(*study, stresses="all", cv=2).index[9:]) == HABITS
    with pytest.raises(ValueError, match="must list some of.*sway of 25 %"):
        stress_test(*study, stresses=["sway"])


@pytest.mark.slow
@pytest.mark.shares_cache
@pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning")
def test_on_real_recordings_only_version_0_3_takes_a_sway_for_disease(data):
    cohort = load_mendeley(data / "mendeley")

    def cost(model):
        study = model, cohort.data, cohort.target, cohort.groups
        return -stress_test(*study, stresses=HABITS[:1])["recall_NOR"].diff().iloc[1]

    assert cost(make_diagnosis_pipeline(version="0.3")) > 0.3
    assert cost(make_diagnosis_pipeline()) <= 0.08 and cost(make_motor_unit_pipeline()) <= 0.08
