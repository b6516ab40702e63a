"""Damage on the way to us: each kind is found where it was put, and sound signals pass."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from skmuap import Recording
from skmuap.cli import main
from skmuap.datasets import load_mendeley, load_n2001, make_recording
from skmuap.decomposition import TemplateDecomposer
from skmuap.exceptions import RecordingWarning
from skmuap.io import read_recording
from skmuap.model_selection import predict_subjects
from skmuap.pipeline import make_diagnosis_pipeline
from skmuap.preprocessing import EMGFilter, check_quality
from skmuap.preprocessing._usable import search_usable
from skmuap.report import write_report

FS = 20_000
SOUND = make_recording(duration_s=2, fs=FS, n_units=4, random_state=0)[0].signal
STARTS = np.arange(1500, 39_000, 2500)
DAMAGE = ["dropout", "glitch", "repeat"]


def with_dropouts(length, offset_uv, hold=False):
    signal, lost = SOUND + offset_uv, STARTS[:, None] + np.arange(length)
    signal[lost] = signal[STARTS - 1, None] if hold else 0
    return signal, lost.ravel()


def with_glitches(size_uv, width=1):
    signal, wrong = SOUND.copy(), (STARTS[:, None] + np.arange(width)).ravel()
    signal[wrong] += size_uv
    return signal, wrong


def with_repeats(length, every):
    count = len(SOUND) // length
    order = np.sort(np.r_[:count, :count:every])
    is_copy = np.repeat(np.diff(order, prepend=-1) == 0, length)
    return SOUND[: count * length].reshape(count, -1)[order].ravel(), np.flatnonzero(is_copy)


def counts(signal):
    return np.round(2 * signal).astype(np.int16)


def filtered(signal, **parameters):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = EMGFilter(**parameters).transform([Recording(signal, FS)])[0]
    return result, [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("kind", "damaged"),
    [
        ("dropout", with_dropouts(200, 100)),
        ("dropout", with_dropouts(20, 0)),
        ("dropout", with_dropouts(3, 2000)),
        ("dropout", with_dropouts(200, 16_000)),  # not saturation, whose margins would take all
        ("dropout", with_dropouts(64, 0, hold=True)),
        ("glitch", with_glitches(-800)),
        ("glitch", with_glitches(30_000)),  # nor are these wrapped values
        ("glitch", with_glitches(3000, width=2)),
        ("glitch", (with_glitches(9000)[0].clip(None, 5000), STARTS)),  # nor are these clipped
        ("repeat", with_repeats(1000, 3)),
        ("repeat", with_repeats(64, 20)),
        ("repeat", with_repeats(512, 1000)),
    ],
)
def test_the_damaged_samples_are_marked_and_few_others(kind, damaged):
    signal, spoiled = damaged
    table = check_quality(signal, FS)
    assert set(table["kind"]) == {kind} and table.attrs["overall"] is None
    result, (said,) = filtered(signal, mark_damage=True)
    assert not result.usable[spoiled].any()
    assert (~result.usable).sum() <= len(spoiled) + 22 * len(table)  # 0.5 ms on each side
    assert f"{len(table)} {kind}" in said and said.endswith(result.findings[0])


def test_the_default_keeps_its_numbers_and_names_the_option():
    result, (said,) = filtered(with_glitches(3000)[0])
    assert not len(result.unusable) and "mark_damage=True" in said


def test_it_names_the_option_too_where_dropouts_pass_for_saturation():
    result, said = filtered(with_dropouts(200, 16_000)[0])
    assert result.usable_s < 0.1 and "15 dropouts" in said[0] and "mark_damage=True" in said[0]


def test_a_spoiled_recording_gets_no_vote(cohort):
    model = make_diagnosis_pipeline().fit(cohort.data, cohort.target)
    X = [cohort.data[0], cohort.data[1].with_signal(np.abs(cohort.data[1].signal))]
    with pytest.warns(RecordingWarning, match=r"Left out.*\(it looks rectified"):
        table = predict_subjects(model, X, ["sound", "spoiled"])
    assert table["prediction"].isna().tolist() == [False, True]


def test_sharp_muaps_at_a_low_rate_are_no_glitches(data):
    recording = read_recording(data / "n2001" / "N2001M06BB03")
    assert not any(len(check_quality(recording.resample(fs))) for fs in (1000, 2000))


def test_one_glitch_is_marked_without_a_warning():
    result, said = filtered(SOUND + 3000 * (np.arange(len(SOUND)) == 777), mark_damage=True)
    assert not said and not result.usable[777] and "1 glitch " in result.findings[0]


@pytest.mark.parametrize(
    ("kind", "word", "signal"),
    [
        ("rectified", "rectified", np.abs(SOUND)),
        ("rectified", "rectified", 40 - np.abs(SOUND)),
        ("rectified", "rectified", SOUND.clip(0)),
        ("clipped", "clipped", SOUND.clip(-150, 150)),
        ("clipped", "clipped", SOUND.clip(None, 250)),
        ("wrapped", "wrap", counts(SOUND).view(np.uint16) / 2),
        ("wrapped", "wrap", (SOUND + 256) % 512 - 256),
        ("byte order", "byte order", counts(SOUND).byteswap() / 2),
        ("scrambled", "data type", SOUND.astype(np.float32).view(np.int16) / 2),
        ("scrambled", "data type", counts(SOUND).view(np.uint8) / 2),
    ],
)
def test_a_fault_of_the_whole_signal_gets_one_warning(kind, word, signal):
    with pytest.warns(RecordingWarning, match=word):
        assert check_quality(signal, FS).attrs["overall"] == kind
    (said,) = filtered(signal, mark_damage=True, mark_rest=True, remove_pulses=True)[1]
    assert word in said


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.filterwarnings("error")
def test_sound_signals_raise_no_alarm(seed):
    rng = np.random.default_rng(seed)
    options = {"fs": rng.choice([4000, 10_000, 32_768]), "noise_uv": rng.choice([0, 1, 8])}
    label, force = ("NOR", "MYO", "ALS")[seed % 3], rng.choice([0.02, 0.1, 0.5])
    signal = make_recording(label, duration_s=1, force=force, random_state=seed, **options)[
        0
    ].signal
    step_uv = rng.choice([1e-9, 0.1, 2]) if options["noise_uv"] else 1e-9
    table = check_quality(step_uv * np.round(signal / step_uv), options["fs"])
    assert not table["kind"].isin(DAMAGE).any()


def test_a_recording_that_is_mostly_copies_is_left_out_only_where_they_are_marked():
    X = [Recording(with_repeats(1000, 1)[0], FS)]
    reasons = [
        search_usable(make_diagnosis_pipeline(version=v), X, 0.6).reasons[0] for v in ("0.3", "0.4")
    ]
    assert reasons == ["", "50% of it is damaged or faulty"]


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.RecordingWarning")
def test_the_findings_reach_the_report(tmp_path):
    X = [Recording(with_dropouts(100, 100)[0], FS)]
    first, again = (EMGFilter(mark_damage=True).transform(X)[0] for _ in range(2))  # from the cache
    later = pickle.loads(pickle.dumps(again)).crop(0.1).resample(10_000)
    assert first.findings == later.findings != ()
    write_report(tmp_path / "r.html", TemplateDecomposer(effort="quick").decompose(later))
    assert "It has 15 dropouts" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_commands_show_it(tmp_path, capsys):
    np.save(tmp_path / "sound.npy", SOUND)
    np.save(file := tmp_path / "spoiled.npy", with_glitches(3000)[0])

    def printed(*arguments):
        assert main([*map(str, arguments), "--fs", str(FS), "--unit", "uV"]) == 0
        return "".join(capsys.readouterr())

    assert "15 glitches" in printed("inspect", file)
    assert printed("inspect", tmp_path).count("Damaged:") == 1
    assert "Pass --mark-damage" in printed("decompose", file, "--effort", "quick")
    assert (
        printed("decompose", file, "--effort", "quick", "--mark-damage").count("Left out as") == 15
    )


def test_a_pinned_table_of_units_counts_hidden_firings_as_it_did(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    signal = SOUND * (np.arange(len(SOUND)) // 6000 != 3)
    np.save("x.npy", signal)
    flags = ["--fs", str(FS), "--unit", "uV", "--per", "unit", "--output", "u.csv", "--quiet"]
    assert main(["features", ".", "--pipeline-version", "0.3", *flags]) == 0
    cleaned = EMGFilter(mark_rest=True, fs=FS).transform([signal])[0]
    expected = TemplateDecomposer(excuse_hidden=False).decompose(cleaned).quality
    assert pd.read_csv("u.csv")["quality"].tolist() == pytest.approx(expected, abs=1e-3)


def test_physionets_own_wrong_samples(data):
    recording = read_recording(data / "physionet" / "emg_healthy")
    table = check_quality(recording).query("kind == 'glitch'")
    samples = np.rint((table["start_s"] + 0.0005) * recording.fs).astype(int)
    assert len(table) > 25 and np.allclose(recording.signal[samples], 100, atol=0.5)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::skmuap.exceptions.RecordingWarning")
def test_the_real_cohorts_have_only_a_few_glitches(data):
    recordings = [*load_n2001(data / "n2001").data, *load_mendeley(data / "mendeley").data]
    found = {x.name: set(check_quality(x)["kind"]) & set(DAMAGE) for x in recordings}
    expected = {"N2001C03BB53": {"glitch"}, "N2001C03BB56": {"glitch"}}
    assert {name: kinds for name, kinds in found.items() if kinds} == expected


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("hz", "fs"), [(50, 10_000), (60, 48_000), (100, 20_000), (125, 4000)])
def test_a_computed_sine_is_not_clipped(hz, fs):
    sine = 100 * np.sin(2 * np.pi * hz * np.arange(4 * fs) / fs)
    assert check_quality(sine, fs).attrs["overall"] is None
