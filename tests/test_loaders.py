import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skmuap.datasets import load_folder, load_n2001
from skmuap.exceptions import LeakageWarning, RecordingWarning
from skmuap.preprocessing import EMGFilter

READ = {"fs": 1000, "unit": "uV"}


def write(folder, *names):
    for seed, name in enumerate(names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        np.save(folder / name, np.random.default_rng(seed).normal(0, 50, 500))


def test_n2001_names_give_labels_and_subjects(tmp_path):
    for index, name in enumerate(["N2001C03BB01", "N2001A01TA02", "N2001M11BB51"]):
        (folder := tmp_path / "deep" / name[5]).mkdir(parents=True)
        (folder / f"{name}.hea").write_text(f"{name} 1 23437.5\n{name}.bin 16 13.1/uV\n# age: 40\n")
        np.arange(index, 100, dtype="<i2").tofile(folder / f"{name}.bin")
    cohort = load_n2001(tmp_path)
    assert cohort.target.tolist() == ["ALS", "NOR", "MYO"]
    assert cohort.groups.tolist() == ["A01", "C03", "M11"]
    assert "age" in cohort.metadata


def test_class_and_subject_folders(tmp_path):
    write(tmp_path, "als/p1/a.npy", "als/p1/b.npy", "healthy/p2/a.npy")
    cohort = load_folder(tmp_path, **READ)
    assert (cohort.target.tolist(), cohort.groups.tolist()) == (
        ["ALS", "ALS", "healthy"],
        ["p1", "p1", "p2"],
    )


def test_unknown_subjects_and_twin_signals_are_warned_of(tmp_path):
    write(tmp_path, "x/a.npy")
    write(tmp_path, "y/b.npy")
    with (
        pytest.warns(LeakageWarning, match="which subject"),
        pytest.warns(LeakageWarning, match="x/a.npy .* = y/b.npy"),
    ):
        load_folder(tmp_path, **READ)


@pytest.mark.parametrize("name", ["labels.csv", "labels.xlsx"])
def test_tables_keep_zeros_and_unify_spellings(tmp_path, name):
    write(tmp_path, "a.npy", "sub/b.npy")
    table = pd.DataFrame(
        {"File": ["a", "sub\\b.npy"], " Diagnosis": [" als", "ALS"], "Subject": ["007", "010"]}
    )
    (table.to_csv if name.endswith("csv") else table.to_excel)(tmp_path / name, index=False)
    cohort = load_folder(tmp_path, **READ)
    assert (cohort.target.tolist(), cohort.groups.tolist()) == (["ALS", "ALS"], ["007", "010"])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("c.npy,NOR,2", "line 3: 'c.npy' is missing"),
        ("a.npy,ALS,1", "a.npy is listed twice"),
        ("b.npy,NOR,1", r"more than one label: '1' \(ALS, NOR\)"),
        ("b.npy,,2", "line 3.*no label"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*for lack of a row")
def test_faults_of_a_table_are_named(tmp_path, row, cause):
    write(tmp_path, "a.npy", "b.npy")
    (tmp_path / "labels.csv").write_text(f"file,label,subject\na.npy,ALS,1\n{row}\n")
    with pytest.raises(ValueError, match=cause):
        load_folder(tmp_path, **READ)


def test_bad_files_are_reported_together_and_skipped_only_when_asked(tmp_path):
    write(tmp_path, "x/p1/a.npy", "y/p2/b.npy", "y/p2/c.npy")
    for name in "bc":
        (tmp_path / f"y/p2/{name}.npy").write_bytes(b"junk")
    with pytest.raises(ValueError, match=r"(?s)2 of 3.*b\.npy.*c\.npy"):
        load_folder(tmp_path, **READ)
    with pytest.warns(RecordingWarning, match="skipped"):
        cohort = load_folder(tmp_path, on_error="skip", **READ)
    assert (len(cohort.data), len(cohort.skipped)) == (1, 2)


def test_lazy_recordings_hold_no_samples_and_notice_a_changed_file(tmp_path):
    write(tmp_path, "x/p1/a.npy", "y/p2/b.npy")
    lazy, eager = (load_folder(tmp_path, lazy=lazy, **READ).data for lazy in (True, False))
    filtered = EMGFilter().transform(lazy)
    assert all(recording._signal is None for recording in [*lazy, *filtered])
    assert_array_equal(filtered[1].signal, EMGFilter().transform_one(eager[1]).signal)
    np.save(tmp_path / "x/p1/a.npy", np.ones(501))
    with pytest.raises(ValueError, match="a.npy has changed"):
        EMGFilter().transform(lazy)


@pytest.mark.parametrize("layout", ["{}/{}.npy", "export/{}/{}.npy", "{}/biceps/{}.npy"])
def test_neither_depth_nor_a_stray_file_turns_subjects_into_classes(tmp_path, layout):
    write(
        tmp_path, *(layout.format(folder, "a") for folder in ("x/p1", "x/p2", "y/p3")), "loose.npy"
    )
    with pytest.warns(RecordingWarning, match="loose.npy: its path gives no label"):
        cohort = load_folder(tmp_path, on_error="skip", **READ)
    assert (cohort.target.tolist(), cohort.groups.tolist()) == (list("xxy"), ["p1", "p2", "p3"])


def load_table(folder, text, encoding="utf-8", **options):
    write(folder, "a.npy", "b.npy")
    (folder / "labels.csv").write_bytes(text.encode(encoding))
    return load_folder(folder, **options)


def test_a_tables_other_spellings_are_understood(tmp_path):
    rows = "a;neurog\u00e8ne;1;20.000;mV\nb;neuroge\u0300ne;2;4000;uV"
    cohort = load_table(tmp_path, "file;label;subject;Sample rate;units\n" + rows)
    assert [x.fs for x in cohort.data] == [20_000, 4000] and len(cohort.target_names) == 1
    assert cohort.data[0].signal.std() > 500 * cohort.data[1].signal.std()


def test_what_a_table_leaves_in_doubt_is_said(tmp_path):
    with pytest.warns(RecordingWarning, match="'rate' is kept as metadata"):
        load_table(tmp_path, "file,label,subject,rate\na,x,1,9\nb,y,2,9", **READ)
    with pytest.raises(ValueError, match="encoding.*UTF-8"):
        load_table(tmp_path, "file,label,subject\na,норма,1\nb,миопатия,2", "cp1251", **READ)
    two = "file,class,diagnosis,subject\na,1,ALS,1\nb,1,NOR,2"
    with pytest.raises(ValueError, match="label_column="):
        load_table(tmp_path, two, **READ)
    assert load_table(tmp_path, two, label_column="diagnosis", **READ).target.tolist() == [
        "ALS",
        "NOR",
    ]


def test_subjects_do_not_become_labels(tmp_path):
    write(tmp_path, "ALS/p1/a.npy", "ALS/p2/a.npy", "NOR/p3/a.npy")
    assert set(load_folder(tmp_path, subject_pattern=r"p\d", **READ).target) == {"ALS", "NOR"}
    with pytest.warns(LeakageWarning), pytest.raises(ValueError, match="look like subjects"):
        load_folder(tmp_path / "ALS", **READ)


def test_bids(tmp_path):
    names = ["sub-01/emg/sub-01_task-a_emg.npy", "sub-02/ses-1/emg/sub-02_ses-1_task-a_emg.npy"]
    write(tmp_path, *names, "derivatives/x/sub-01/emg/sub-01_task-a_emg.npy")
    for name in names:
        (tmp_path / name.replace(".npy", ".json")).write_text('{"SamplingFrequency": 4000}')
        (tmp_path / name.replace("emg.npy", "channels.tsv")).write_text(
            "name\ttype\tunits\nb\tEMG\tuV"
        )
    (tmp_path / "participants.tsv").write_text(
        "participant_id\tage\tgroup\nsub-02\t50\tals\nsub-01\t40\tcontrol"
    )
    cohort = load_folder(tmp_path)
    assert (cohort.groups.tolist(), cohort.target.tolist()) == (
        ["sub-01", "sub-02"],
        ["control", "ALS"],
    )
    assert cohort.metadata["age"].tolist() == ["40", "50"] and cohort.data[0].fs == 4000
