"""Folders, label tables, BIDS and arrays, as people keep them."""

import json
import re
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy.io import savemat
from sklearn.impute import SimpleImputer
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from skmuap import Recording
from skmuap.cli import main
from skmuap.datasets import load_folder
from skmuap.exceptions import LeakageWarning, RecordingWarning
from skmuap.feature_extraction import InterferenceFeatures
from skmuap.io import read_recording, write_annotations
from skmuap.model_selection import evaluate
from skmuap.preprocessing import EMGFilter

pytestmark = pytest.mark.filterwarnings("error")
FS = 2000
TIMES = np.arange(FS) / FS
PEOPLE = [
    (label, f"p{3 * i + n}") for i, label in enumerate(["ALS", "MYO", "NOR"]) for n in range(3)
]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def noise(seed):
    return np.random.default_rng(seed).normal(0, 80, FS).round(1)


def save(*paths):
    for path in map(Path, paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        table = {"time_s": TIMES[:200], "emg_uV": noise(list(path.as_posix().encode()))[:200]}
        pd.DataFrame(table).to_csv(path, index=False)


def people_of(cohort):
    return sorted(zip(cohort.target, cohort.groups, strict=True))


@pytest.mark.parametrize(
    "layout", ["{0}/{1}/{2}/a.csv", "{1}/{0}/{2}/a.csv", "all/{0}/{1}/{2}/biceps/a.csv"]
)
@pytest.mark.parametrize(
    "splits",
    [("train", "train", "test"), ("Training set", "val", "hold-out"), ("train", "train", "valid")],
)
def test_folders_of_a_split_are_no_class_and_are_kept(layout, splits):
    save(*("d/" + layout.format(splits[i % 3], *person) for i, person in enumerate(PEOPLE)))
    cohort = load_folder("d")
    assert people_of(cohort) == PEOPLE and set(cohort.metadata["split"]) == set(splits)
    ((train, test),) = cohort.cv.split()
    assert sorted(cohort.groups[test]) == ["p2", "p5", "p8"] and len(train) == 6


def test_a_subject_on_both_sides_and_a_file_on_neither():
    save(*(f"d/train/{label}/{name}/a.csv" for label, name in PEOPLE), "d/test/ALS/p1/b.csv")
    with pytest.warns(LeakageWarning, match="both sides: p1"):
        load_folder("d")
    save("d/old/ALS/p20/a.csv")
    with pytest.warns(RecordingWarning, match="outside the training.*old/ALS"):
        assert "cv" not in load_folder("d")


def test_a_table_of_labels_keeps_the_split_of_its_folders_or_its_column():
    table = pd.DataFrame(PEOPLE, columns=["label", "subject"])
    table["file"] = np.tile(["train/", "train/", "test/"], 3) + table["subject"] + ".csv"
    save(*("d/" + table["file"]))

    def load(**columns):
        table.assign(**columns).to_csv("d/labels.csv", index=False)
        return load_folder("d")

    assert load().cv.test_fold.tolist() == [-1, -1, 0] * 3
    assert load(set=["test", "train", "train"] * 3).cv.test_fold.tolist() == [0, -1, -1] * 3
    with pytest.warns(RecordingWarning, match="outside the training.*train/p0.csv"):
        assert "cv" not in load(set=["", *["test", "train"] * 4])


def test_stages_of_an_examination_are_no_split():
    save(
        *(f"d/{a}/{b}/{stage}/a.csv" for a, b in PEOPLE for stage in ("training", "test", "later"))
    )
    assert "cv" not in load_folder("d")


def test_a_split_above_or_below_the_classes_alone():
    for root, layout in {"a": "{0}/{1}/{2}.csv", "b": "{1}/{0}/{2}.csv"}.items():
        splits = ["train", "train", "test"] * 3
        save(*(f"{root}/" + layout.format(s, *p) for s, p in zip(splits, PEOPLE, strict=True)))
        cohort = load_folder(root, subject_pattern=r"(p\d)")
        assert people_of(cohort) == PEOPLE and (cohort.cv.test_fold == 0).sum() == 3


@pytest.mark.parametrize("stray", ["excluded/p99/a.csv", "old/ALS/p1/a.csv", "OLD/ALS/p1/a.csv"])
def test_a_folder_that_is_built_unlike_the_classes_is_questioned(stray):
    save(*(f"d/{label}/{name}/a.csv" for label, name in PEOPLE), f"d/{stray}")
    folder = stray.partition("/")[0]
    with pytest.raises(ValueError, match=f"'{folder}' may be no class.*label_pattern"):
        load_folder("d")
    with pytest.warns(RecordingWarning, match=folder):
        assert people_of(load_folder("d", on_error="skip")) == PEOPLE
    assert folder in load_folder("d", label_pattern="^(.*?)/", subject_pattern="/(.*?)/").target


@pytest.mark.parametrize("above", ["", "train/"])
def test_the_patterns_that_keep_a_questioned_folder_keep_the_subjects_too(above):
    people = [*PEOPLE, ("others", "p30"), ("others", "p31")]
    save(*(f"d/{above}{label}/{name}/{file}.csv" for label, name in people for file in "ab"))
    with pytest.warns(RecordingWarning, match="'others' may be no class") as caught:
        load_folder("d")
    patterns = dict(re.findall(r"(\w+_pattern)='(.*?)'", str(caught[0].message)))
    cohort = load_folder("d", **patterns)
    assert set(zip(cohort.target, cohort.groups, strict=True)) == set(people)


def test_a_small_class_is_no_stray():
    save(
        *(f"d/{label}/{name}/a.csv" for label, name in PEOPLE[2:]),
        "d/SMA/p20/a.csv",
        "d/SMA/p21/a.csv",
    )
    assert load_folder("d").target_names.tolist() == ["ALS", "MYO", "NOR", "SMA"]


def test_a_rare_class_is_kept_and_one_sign_of_a_stray_only_warns():
    save(*(f"d/{label}/{name}/a.csv" for label, name in PEOPLE), "d/SMA/p20/a.csv")
    assert "SMA" in load_folder("d").target
    save("d/rejected/p30/a.csv", "d/rejected/p31/a.csv")
    with pytest.warns(RecordingWarning, match="'rejected' may be no class"):
        assert "rejected" in load_folder("d").target


@pytest.mark.parametrize("name", ["Polymyositis", "radiculopathy", "Myasthenia gravis"])
def test_a_disease_is_a_class_however_rare(name):
    save(*(f"d/{label}/{subject}/a.csv" for label, subject in PEOPLE), f"d/{name}/p20/a.csv")
    assert name in load_folder("d").target


def test_the_only_name_in_lower_case_is_questioned():
    names = ["Mild", "Severe", "excluded"]
    save(*(f"d/{names[n // 2]}/p{n}/a.csv" for n in range(6)))
    with pytest.warns(RecordingWarning, match="'excluded' may be no class"):
        load_folder("d")


def test_a_missing_file_is_not_replaced_by_a_namesake():
    save("d/p1/a.csv", "d/a.csv")
    Path("d/labels.csv").write_text("file,label,subject\np1/a.csv,ALS,1\np7/a.csv,NOR,7\n")
    with pytest.warns(RecordingWarning), pytest.raises(ValueError, match="line 3.*missing"):
        load_folder("d")


def test_our_own_tables_among_the_recordings_are_passed_over():
    save(*(f"d/{label}/{name}/a.csv" for label, name in PEOPLE))
    write_annotations("d/ALS/p0/firings.csv", [[0.01, 0.05]])
    for per in ("recording", "unit"):
        assert main(["features", "d", "--per", per, "--output", f"d/NOR/p8/{per}.csv"]) == 0
    assert people_of(load_folder("d")) == PEOPLE


@pytest.mark.parametrize("prefix", ["C:\\Users\\me\\d\\", "/home/me/study/", "../raw/", "d/"])
def test_a_label_table_from_another_computer(prefix):
    names = ["day1/a.csv", "day2/a.csv", "a.csv"]
    save(*(f"d/{name}" for name in names))

    def load(listed):
        files = [prefix + name for name in listed]
        table = {"file": files, "label": ["ALS", "NOR", "MYO"], "subject": list("xyz")}
        pd.DataFrame(table).to_csv("d/labels.csv", index=False)
        return load_folder("d")

    assert [x.name for x in load(names).data] == names
    Path("d/day2/a.csv").rename("d/day2/b.csv")
    with pytest.warns(RecordingWarning), pytest.raises(ValueError, match="line 3.*missing"):
        load(names)


def test_a_row_with_a_blank_label_is_reported_once_and_as_that():
    save("d/a.csv", "d/b.csv")
    Path("d/labels.csv").write_text("file,label,subject\na.csv,,1\nb.csv,NOR,2\n")
    with pytest.warns(RecordingWarning, match="'a.csv' has no label") as caught:
        load_folder("d", on_error="skip")
    assert len(caught) == 1


def bids(rows, **sidecar):
    """The file holds the channels in alphabetical order, each with another seed."""
    Path("d/sub-1/emg").mkdir(parents=True)
    Path("d/participants.tsv").write_text("participant_id\tgroup\nsub-1\tALS\n")
    stem, names = "d/sub-1/emg/sub-1_task-x", sorted(row.split()[0] for row in rows)
    signals = [
        edfio.EdfSignal(noise(n), FS, label=name, physical_dimension="uV")
        for n, name in enumerate(names)
    ]
    edfio.Edf(signals).write(f"{stem}_emg.edf")
    Path(f"{stem}_emg.json").write_text(json.dumps(sidecar))
    Path(f"{stem}_channels.tsv").write_text(
        "\n".join(["name type status", *rows]).replace(" ", "\t")
    )


@pytest.mark.parametrize(
    ("kind", "marks"), [("epoched", [[0.395, 0.405], [0.795, 0.805]]), ("Discontinuous", [])]
)
def test_bids_in_pieces(kind, marks):
    bids(["A EMG good"], RecordingType=kind, EpochLength=0.4)
    with pytest.warns(RecordingWarning, match=kind.lower()):
        assert_allclose(load_folder("d").data[0].unusable, np.reshape(marks, (-1, 2)))


def test_bids_channel_of_another_kind():
    bids(["A ECG good"], RecordingType="continuous")
    with pytest.raises(ValueError, match="type ECG.*channel="):
        load_folder("d")
    with pytest.warns(RecordingWarning, match="type ECG"):
        load_folder("d", channel="A")


def test_bids_channels_in_another_order():
    bids(["B EMG good", "A EMG bad"])
    for channel in (0, "a"):
        with pytest.warns(RecordingWarning, match="'A' as bad"):
            load_folder("d", channel=channel)
    for channel in (1, None):
        assert_allclose(load_folder("d", channel=channel).data[0].signal, noise(1), atol=0.02)


def test_a_position_that_is_also_another_channels_name():
    bids(["1 EMG good", "2 EMG good"])
    with pytest.warns(RecordingWarning, match="named '2' was read.*named '1', pass channel=0"):
        cohort = load_folder("d", channel=1)
    assert cohort.read_as[-1] == "Its channel: '2'"
    assert load_folder("d", channel="1").read_as[-1] == "Its channel: '1'"


@pytest.mark.parametrize("units", ["s,mV,", "s,mV", "(s),(mV),-", ",mV,"])
@pytest.mark.parametrize("separator", ",;\t")
def test_a_row_of_units_with_a_blank(units, separator):
    rows = [f"{t},{value / 1000:.4f},0" for t, value in zip(TIMES, noise(0), strict=True)]
    Path("a.csv").write_text("\n".join(["Time,EMG,Marker", units, *rows]).replace(",", separator))
    assert_allclose(read_recording("a.csv", channel="EMG").signal, noise(0))


def test_a_stimulus_interval_above_clear_times_does_not_contradict_them():
    body = pd.DataFrame({"time_s": TIMES, "emg_uV": noise(0)}).to_csv(index=False)
    for title in ("ISI: 3 ms", "ISI = 0.1 ms"):
        Path("a.csv").write_text(f"{title}\n{body}")
        assert read_recording("a.csv").fs == FS
    Path("a.csv").write_text(f"Sampling interval: 3 ms\n{body}")
    with pytest.raises(ValueError, match="disagree"):
        read_recording("a.csv")


def test_a_clinical_score_in_a_mat_file_is_no_gain():
    fields = {"emg": noise(0).astype("i2"), "fs": FS, "unit": "uV"}
    for score in ({"pain_scale": 4}, {"vas_scale": 6.5}, {"mrc_scale": "weak"}):
        savemat("a.mat", fields | score)
        with pytest.warns(RecordingWarning, match="taken as a clinical score"):
            assert_equal(read_recording("a.mat").signal, fields["emg"])
    for factor in ({"emg_scale": 4}, {"ad_scale": 0.305}, {"preamp_gain": 50}):
        savemat("a.mat", fields | factor)
        with pytest.raises(ValueError, match="gain="):
            read_recording("a.mat")


@pytest.mark.parametrize("padding", [0, np.nan])
def test_padding_is_no_part_of_a_row(padding):
    pad, signal, step = np.full(5 * FS, padding), noise(0) + 0.05, EMGFilter(fs=FS)
    (plain,) = step.transform([signal])
    for X in (np.array([[*signal, *pad], [*pad, *signal]]), pd.DataFrame([np.r_[signal, pad]])):
        for found in step.transform(X):
            assert_equal(found.signal, plain.signal)


def test_zeros_that_are_no_padding_stay():
    spikes, late = np.zeros(FS), np.r_[np.zeros(200), noise(0)]
    spikes[300:1500:100] = 500
    rows = [spikes, late, np.r_[noise(0), 0, 0]]
    assert [x.n_samples for x in EMGFilter(fs=FS, check_quality=False).transform(rows)] == list(
        map(len, rows)
    )
    with pytest.raises(ValueError, match="NaN"):
        EMGFilter(fs=FS).transform([np.r_[noise(0), np.nan, noise(1)]])


def test_an_array_whose_columns_are_the_recordings(cohort):
    signals, step = np.array([x.signal[:3000] for x in cohort.data]), EMGFilter(fs=10_000)
    for X in (signals.T, pd.DataFrame(signals.T), np.tile(signals, (10, 1)).T):
        with pytest.raises(ValueError, match=r"pass X\.T"):
            step.fit(X)
    step.fit(signals.reshape(-1, 40))  # many short windows


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.ScoreWarning")
@pytest.mark.parametrize(
    "change",
    [
        np.round,
        lambda x: x[3001:].round(1),
        lambda x: (-2.5 * x[:9000] + 40).astype("f4"),
        lambda x: (x / 5).round() * 5,
    ],
)
def test_a_copy_that_was_rounded_cut_or_scaled_leaks(cohort, change):
    model = make_pipeline(InterferenceFeatures(["turns"]), SimpleImputer(), GaussianNB())
    X = list(cohort.data)
    assert not evaluate(model, X, cohort.target, cohort.groups, cv=3).leaks
    X[3] = Recording(change(X[0].signal), X[0].fs, "copy")
    with pytest.warns(LeakageWarning, match=r"NOR01-1 \(subject NOR01\) and copy"):
        result = evaluate(model, X, cohort.target, cohort.groups, cv=3)
    assert result.leaks == (X[3].signal.std() < 2 * X[0].signal.std())


@pytest.mark.filterwarnings("ignore::skmuap.exceptions.ScoreWarning")
@pytest.mark.parametrize("period", [199.7, 200, 10])
def test_shared_interference_is_no_copy(cohort, period):
    phases = np.arange(cohort.data[0].n_samples) % period
    X = [x.with_signal(x.signal + 5000 * np.exp(-phases / 3)) for x in cohort.data]
    model = make_pipeline(InterferenceFeatures(["turns"]), SimpleImputer(), GaussianNB())
    assert not evaluate(model, X, cohort.target, cohort.groups, cv=3, min_usable=0).leaks
