"""A cohort in one table, long or wide, as people save it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skmuap.cli import main
from skmuap.datasets import load_folder, load_table, make_cohort
from skmuap.exceptions import LeakageWarning, RecordingWarning
from skmuap.io import read_recording

pytestmark = pytest.mark.filterwarnings("error")
FS = 2000
SUBJECTS, LABELS = ["007", "007", "12", "Zoë"], ["ALS", "ALS", "NOR", "MYO"]
SIGNALS = [np.random.default_rng(n).normal(0, 80, n).round(1) + 0.05 for n in (400, 300, 500, 350)]
READ = {"fs": FS, "unit": "uV"}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def long_table(restarts=True):
    starts = np.cumsum([0, *map(len, SIGNALS)]) * (not restarts)
    return pd.concat(
        [
            pd.DataFrame(
                {
                    "patient": subject,
                    "trial": 1 + (n == 1),
                    "diagnosis": label,
                    "time_s": (starts[n] + np.arange(len(signal))) / FS,
                    "emg_uV": signal,
                }
            )
            for n, (subject, label, signal) in enumerate(
                zip(SUBJECTS, LABELS, SIGNALS, strict=True)
            )
        ],
        ignore_index=True,
    )


def wide_table(heading="{}", padding=np.nan):
    samples = (
        pd.DataFrame(list(map(pd.Series, SIGNALS))).fillna(padding).rename(columns=heading.format)
    )
    return pd.concat([pd.DataFrame({"subject": SUBJECTS, "label": LABELS}), samples], axis=1)


def assert_whole(cohort):
    found = sorted(
        zip(cohort.data, cohort.groups, cohort.target, strict=True),
        key=lambda row: row[0].n_samples,
    )
    expected = sorted(zip(SIGNALS, SUBJECTS, LABELS, strict=True), key=lambda row: len(row[0]))
    assert [row[1:] for row in found] == [row[1:] for row in expected]
    assert len({recording.name for recording in cohort.data}) == len(SIGNALS)
    for (recording, *_), (signal, *_) in zip(found, expected, strict=True):
        assert recording.fs == FS
        assert_allclose(recording.signal, signal)


@pytest.mark.parametrize(
    ("name", "spelling"),
    [
        ("a.csv", {}),
        ("a.csv", {"index": True}),
        ("a.csv", {"sep": ";", "decimal": ",", "encoding": "cp1252", "lineterminator": "\r\n"}),
        ("a.csv", {"decimal": ",", "encoding": "utf-8-sig"}),
        ("a.csv", {"quoting": 1, "lineterminator": "\r", "na_rep": "NaN"}),
        ("a.TSV", {"sep": "\t", "encoding": "utf-16"}),
        ("a.txt", {"sep": " ", "na_rep": "nan"}),
        ("a.txt", {"sep": " ", "na_rep": "NA", "quoting": 1, "index": True, "index_label": False}),
        ("a.csv.gz", {"sep": "|"}),
    ],
)
def test_both_layouts_in_any_dialect(name, spelling):
    for table, options in [(long_table(), {}), (wide_table(), READ)]:
        table.to_csv(name, **{"index": False} | spelling)
        assert_whole(load_table(name, **options))


def test_a_dataframe_and_a_workbook():
    for table, options in [(long_table(), {}), (wide_table(), READ)]:
        before = table.copy()
        assert_whole(load_table(table, **options))
        assert_whole(load_table(table.set_index(list(table)[:2]), **options))
        assert_whole(load_table(table.convert_dtypes(), **options))
        table.to_excel("a.xlsx", index=False)
        assert_whole(load_table("a.xlsx", **options))
        pd.testing.assert_frame_equal(table, before)
    nested = pd.DataFrame({"patient": SUBJECTS, "class": LABELS, "emg_uV": SIGNALS})
    assert_whole(load_table(nested, fs=FS))


def test_titles_and_a_row_of_units():
    table = long_table().drop(columns="time_s").rename(columns={"emg_uV": "EMG"})
    header, _, body = table.to_csv(index=False, lineterminator="\n").partition("\n")
    Path("a.csv").write_text(
        f"Subject,all\nSampling rate: 2 kHz\n\n{header}\n,,,µV\n{body}", "utf-8"
    )
    assert_whole(load_table("a.csv"))


LONG_FORMS = {
    "one clock": lambda: long_table(restarts=False),
    "only the clock tells the trials": lambda: long_table().drop(columns="trial"),
    "an unknown heading for the trials": lambda: long_table().rename(columns={"trial": "Messung"}),
    "interleaved": lambda: long_table().sort_values("time_s", kind="stable"),
    "interleaved, by an unknown heading": lambda: (
        long_table().rename(columns={"trial": "Messung"}).sort_values("time_s", kind="stable")
    ),
    "shuffled": lambda: long_table().sample(frac=1, random_state=0),
    "in ms": lambda: (
        long_table().eval("time_s = 1000 * time_s").rename(columns={"time_s": "t (ms)"})
    ),
    "dates": lambda: long_table().assign(
        time_s=lambda t: (
            pd.Timestamp("2024-01-01") + pd.to_timedelta((t["time_s"] * 1e6).round(), "us")
        )
    ),
    "a marker and an age": lambda: long_table().assign(
        age=40.5, marker=lambda t: (t.index % 200 == 9).astype(int)
    ),
    "other usual headings": lambda: long_table().set_axis(
        ["Subject ID", "file_name", "Group", "Time", "EMG (µV)"], axis=1
    ),
    "letter case and spaces": lambda: long_table().assign(
        diagnosis=lambda t: t["diagnosis"].mask(t.index % 90 == 0, " " + t["diagnosis"].str.lower())
    ),
    "merged cells": lambda: long_table().pipe(
        lambda t: t.assign(**{k: t[k].where(t["time_s"] == 0) for k in list(t)[:3]})
    ),
    "empty rows": lambda: long_table().reindex([*range(700), -1, *range(700, 1550), -2]),
    "a repeated header": lambda: pd.concat(
        [(t := long_table())[:700], pd.DataFrame([list(t)], columns=t.columns), t[700:]]
    ),
    "a shuffled counter": lambda: (
        long_table()
        .assign(fs=FS, sample=lambda t: (t["time_s"] * FS).round())
        .drop(columns="time_s")
        .sample(frac=1, random_state=0)
    ),
    "melted, and sorted as text": lambda: (
        wide_table("V{}")
        .assign(trial=range(4), fs=FS, unit="uV")
        .melt(["subject", "label", "trial", "fs", "unit"])
        .sort_values("variable", kind="stable")
    ),
    "a list in each cell": lambda: pd.DataFrame(
        {"patient": SUBJECTS, "class": LABELS, "fs": FS, "emg_uV": [x.tolist() for x in SIGNALS]}
    ),
    "a rate column": lambda: long_table().drop(columns="time_s").assign(fs=FS),
    "sample numbers": lambda: (
        long_table()
        .assign(fs=FS, n=lambda t: (t["time_s"] * FS).round())
        .drop(columns=["time_s", "trial"])
    ),
}


@pytest.mark.parametrize("form", LONG_FORMS)
def test_forms_of_a_long_table(form):
    (table := LONG_FORMS[form]()).to_csv("a.csv", index=False)
    assert_whole(load_table(table))
    assert_whole(load_table("a.csv"))


@pytest.mark.parametrize("heading", ["s{}", "emg_{}", "X{}", "sample {:04d}"])
@pytest.mark.parametrize("padding", [0, np.nan])
def test_forms_of_a_wide_table(heading, padding):
    table = wide_table(heading, padding).assign(age=[61, 61, 45, 30], visit1=1, visit2=2)
    table[sorted(table)].to_csv("a.csv", index=False)  # s1, s10, s100
    assert_whole(cohort := load_table("a.csv", **READ))
    assert cohort.metadata["age"].tolist() == ["61", "61", "45", "30"]


def test_a_wide_tables_headings_may_give_its_rate_or_unit():
    table = wide_table().rename(columns=lambda n: f"{int(n) / FS:g}" if n.isdecimal() else n)
    assert_whole(load_table(table, unit="uV"))
    assert_whole(load_table(wide_table("uV_{}"), fs=FS))
    with pytest.raises(ValueError, match="does not give the sampling rate.*no unit"):
        load_table(wide_table())


def test_padding_before_a_recording_and_in_a_long_table():
    rows = pd.DataFrame([np.r_[np.zeros(600 - len(signal)), signal] for signal in SIGNALS])
    assert_whole(load_table(rows.assign(subject=SUBJECTS, label=LABELS), **READ))
    melted = (
        wide_table()
        .assign(recording=range(4))
        .melt(["subject", "label", "recording"], var_name="sample")
    )
    assert_whole(load_table(melted, **READ))


def test_arguments_name_the_columns():
    table = long_table(restarts=False).set_axis(
        ["wer", "Messung", "Befund", "Uhr", "emg_uV"], axis=1
    )
    table.to_csv("a.csv", index=False)
    named = {}
    for argument, heading in [("label", "Befund"), ("subject", "wer"), ("recording", "Messung")]:
        with pytest.raises(ValueError, match=f"a.csv: .*{argument}_column="):
            load_table("a.csv", **named)
        named[f"{argument}_column"] = heading
    assert_whole(load_table("a.csv", **named, time_column="Uhr"))
    with pytest.raises(ValueError, match="no single column 'x'.*'wer', 'Messung'"):
        load_table(table, subject_column="x")


def test_a_channel_is_chosen_and_never_guessed():
    two = long_table().assign(other_uV=lambda t: -t["emg_uV"])
    stacked = two.melt(list(two)[:4], var_name="channel", value_name="value_uV")
    for table in (two, stacked):
        with pytest.raises(ValueError, match="2 channels.*'other_uV'.*channel="):
            load_table(table)
        assert_whole(load_table(table, channel="emg_uV"))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (
            lambda t: t.assign(label=t["trial"]).rename(columns={"label": "class"}),
            "may each be the label",
        ),
        (
            lambda t: t.assign(diagnosis=np.where(t.index < 200, "NOR", t["diagnosis"])),
            "more than one label",
        ),
        (lambda t: t.drop(index=range(800, 820)), r"12-1 in a.csv: .*gap.*its sample 101"),
        (
            lambda t: t.assign(emg_uV=t["emg_uV"].mask(t.index == 9)),
            r"007-1 in a.csv: .*gap at its sample 10",
        ),
        (
            lambda t: t.assign(emg_uV=t["emg_uV"].astype(object).mask(t.index == 399, "x")),
            "its sample 400",
        ),
        (
            lambda t: t.assign(diagnosis=t["diagnosis"].mask(t["patient"] == "12")),
            "12-1 in a.csv: it has no label",
        ),
        (lambda t: t.drop(columns="emg_uV"), "no column holds a signal"),
        (lambda t: t[:0], "no rows"),
    ],
)
def test_a_fault_is_named(spoil, cause):
    spoil(long_table()).to_csv("a.csv", index=False)
    with pytest.raises(ValueError, match=cause):
        load_table("a.csv")


def test_what_is_unclear_is_asked():
    untimed = long_table().drop(columns=["time_s", "trial"])
    for table, argument in [
        (untimed.assign(muscle=np.resize(["biceps", "deltoid"], len(untimed))), "recording_column"),
        (untimed.assign(muscle=np.where(untimed.index < 400, "biceps", None)), "recording_column"),
        (wide_table().assign(subject=range(4)).rename(columns={"subject": "id"}), "subject_column"),
        (
            wide_table().assign(subject=LABELS).rename(columns={"subject": "group"}),
            "subject_column",
        ),
    ]:
        with pytest.raises(ValueError, match=argument):
            load_table(table, **READ)


def test_subjects_that_are_all_numbers_stay_as_written():
    names = {"007": "1.10", "12": "1.1", "Zoë": "003"}
    table = long_table().drop(columns="time_s").assign(patient=lambda t: t["patient"].map(names))
    table = table.loc[table.index.repeat(200)]  # so long that pandas reads it in pieces
    table["emg_uV"] = np.random.default_rng(0).integers(-99, 99, len(table))
    table.to_csv("a.csv", index=False)
    assert load_table("a.csv", fs=FS).groups.tolist() == ["1.10", "1.10", "1.1", "003"]


def test_merged_cells_give_no_subject_the_label_of_another():
    long_table().set_index(["patient", "diagnosis", "trial", "time_s"]).to_excel("a.xlsx")
    assert_whole(load_table("a.xlsx"))
    table = LONG_FORMS["merged cells"]()
    with pytest.raises(ValueError, match="12-1 in the table: it has no label"):
        load_table(table.assign(diagnosis=table["diagnosis"].mask(table["patient"] == "12")))


def test_without_times_the_pieces_of_a_table_are_its_recordings():
    nested = pd.DataFrame({"patient": SUBJECTS, "diagnosis": LABELS, "emg": SIGNALS})
    exploded = nested.explode("emg")
    pieces = [rows.reset_index(drop=True) for _, rows in exploded.groupby(level=0)]
    with pd.ExcelWriter("a.xlsx") as workbook:
        for number, rows in enumerate(pieces):
            rows.to_excel(workbook, sheet_name=f"sheet {number}", index=False)
    pieces[0].index += 100  # as if its start had been cut off
    for table in (exploded, pd.concat(pieces), pd.concat(pieces, keys=list("dcba")), "a.xlsx"):
        assert_whole(load_table(table, **READ))


def test_without_times_rows_may_take_turns_but_not_be_shuffled():
    in_turns = long_table().sort_values("time_s", kind="stable").drop(columns="time_s")
    assert_whole(load_table(in_turns, fs=FS))
    with pytest.raises(ValueError, match="shuffled, and no column gives their order"):
        load_table(in_turns.sample(frac=1, random_state=0), fs=FS)


def test_signals_that_share_a_clock_are_told_from_one_with_a_coarse_clock():
    one, other = (x.signal for x in make_cohort(2, 1, duration_s=1, random_state=0).data[:2])
    about = {"patient": "a", "diagnosis": "ALS"}
    coarse = pd.DataFrame({**about, "time_s": np.arange(4000) // 2 / 5000, "emg_uV": one[:4000]})
    assert load_table(coarse).data[0].fs == 10_000
    with pytest.raises(ValueError, match="2 samples at each time.*recording_column"):
        load_table(coarse.assign(emg_uV=np.c_[one, other][:2000].ravel()))


@pytest.mark.parametrize(("mark", "separator"), [(",", ","), (".", ";")])
def test_a_thousands_mark_is_no_decimal_one(mark, separator):
    def grouped(value):
        return "" if np.isnan(value) else f"{7 * value:,.0f}".replace(",", mark)

    wide = wide_table().set_index(["subject", "label"]).map(grouped).reset_index()
    for table in (wide, long_table().assign(emg_uV=lambda t: t["emg_uV"].map(grouped))):
        table.to_csv("a.csv", sep=separator, index=False)
        with pytest.raises(ValueError, match="may separate thousands"):
            load_table("a.csv", **READ)
    for step in (1, 0.5, 0.125, 0.001):  # an offset keeps every value above 1
        values = 500 + step * (long_table()["emg_uV"] / step).round()
        assert len(load_table(long_table().assign(emg_uV=values)).data) == 4


def test_a_recording_without_the_chosen_channel_is_named():
    table = long_table().assign(channel=lambda t: np.where(t["patient"] == "12", "B", "A"))
    with pytest.warns(RecordingWarning, match="no channel 'A', and are left out: 12-1"):
        assert len(load_table(table, channel="A").data) == 3


def test_no_cell_and_no_sheet_is_dropped():
    Path("a.csv").write_text("patient,class,emg_uV\n" + "P1,ALS,23\n" * 99 + "P1,ALS,23,8\n")
    with pytest.raises(ValueError, match="row 100 has more cells"):
        load_table("a.csv", fs=FS)
    with pd.ExcelWriter("a.xlsx") as workbook:
        for label, rows in wide_table().groupby("label"):
            rows.to_excel(workbook, sheet_name=label, index=False)
    assert_whole(load_table("a.xlsx", **READ))
    units = wide_table().assign(unit=[None, "mV", "uV", "uV"], channel="EMG")
    assert_allclose(load_table(units, **READ, channel="EMG").data[1].signal, 1000 * SIGNALS[1])
    with pytest.warns(RecordingWarning, match="'amplitude_unit' is kept as metadata only"):
        load_table(wide_table().assign(amplitude_unit="mV"), **READ)


def test_names_in_another_code_page_are_refused():
    long_table().replace("Zoë", "Иванов").to_csv("a.csv", index=False, encoding="cp1251")
    with pytest.raises(ValueError, match="garbled.*UTF-8"):
        load_table("a.csv")


def test_the_viewer_and_an_external_test_take_a_table(monkeypatch, capsys):
    shown = []
    monkeypatch.setattr(
        "skmuap.viewer._server.serve", lambda workspace, *_: shown.append(workspace)
    )
    long_table().to_csv("a.csv", index=False)
    assert main(["view", "a.csv"]) == 0
    assert shown[0].names == ["007-1", "007-2", "12-1", "Zoë-1"]
    for seed in (0, 1):
        cohort = make_cohort(2, 1, duration_s=1, fs=8000, random_state=seed)
        table = pd.DataFrame([x.signal.round(1) for x in cohort.data])
        table.assign(subject=cohort.groups, label=cohort.target).to_csv(f"{seed}.csv")
    flags = ["--pipeline", "dwt", "--fs", "8000", "--unit", "uV"]
    assert main(["evaluate", "0.csv", "--test", "1.csv", *flags]) == 0
    assert "an external cohort, after training on 6 subjects" in capsys.readouterr().out


def test_a_faulty_recording_can_be_skipped():
    table = wide_table()
    table.loc[2, "77"] = np.nan
    with pytest.warns(
        RecordingWarning, match=r"(?s)1 of 4 recordings.*12 in the table: .*gap at its sample 78"
    ):
        assert load_table(table, **READ, on_error="skip").groups.tolist() == ["007", "007", "Zoë"]


def test_rows_without_subjects_give_a_warning_and_a_split_is_kept():
    with pytest.warns(LeakageWarning, match="each counts as its own"):
        assert len(set(load_table(wide_table().drop(columns="subject"), **READ).groups)) == 4
    cohort = load_table(wide_table().assign(set=["train", "train", "val", "Test"]), **READ)
    assert cohort.cv.test_fold.tolist() == [-1, -1, -1, 0]


@pytest.mark.parametrize("subjects", [SUBJECTS, [7, 7, 12, 3]])
def test_a_table_is_not_one_recording_or_a_folder(subjects):
    table = long_table(restarts=False).drop(columns="trial")
    table["patient"] = table["patient"].map(dict(zip(SUBJECTS, subjects, strict=True)))
    table.to_csv("a.csv", index=False)
    with pytest.raises(ValueError, match="several subjects.*'patient'.*load_table"):
        read_recording("a.csv", channel="emg_uV")
    with pytest.raises(ValueError, match="load_table"):
        load_folder("a.csv")


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("layout", ["long", "wide"])
def test_from_inspect_to_a_score_and_a_diagnosis(layout, capsys):
    cohort = make_cohort(3, 1, duration_s=1, fs=8000, random_state=0)
    about = {"who": cohort.groups, "label": cohort.target, "split": ["train", "train", "test"] * 3}
    table = pd.DataFrame([x.signal.round(1) for x in cohort.data]).assign(**about)
    if layout == "long":
        table = table.melt(list(about), var_name="sample")
    table.to_csv("a.csv", index=False)
    flags = ["a.csv", "--fs", "8000", "--unit", "uV", "--subject-column", "who"]

    def printed(*command):
        assert main(list(command)) == 0
        return capsys.readouterr().out

    assert "9 recordings of 9 subjects" in printed("inspect", *flags)
    score = printed("evaluate", *flags, "--pipeline", "dwt", "--save", "m.joblib")
    assert "leaving one out" in score and "pass --own-split" in score
    assert "holding out 3 of 9" in printed("evaluate", *flags, "--pipeline", "dwt", "--own-split")
    assert printed("features", *flags).count("\n") == 10
    table.drop(columns="label").to_csv("a.csv", index=False)
    assert "not a labelled cohort yet" in printed("inspect", *flags)
    answers = printed("predict", "m.joblib", *flags)
    assert all(f"{subject}: " in answers for subject in cohort.groups)
    one = {"patient": "new", "trial": 1, "age": 50, "emg": cohort.data[0].signal}
    pd.DataFrame(one).to_csv("one.csv", index=False)
    assert "new: " in printed("predict", "m.joblib", "one.csv", *flags[1:5])


def test_one_recording_that_names_its_subject_stays_a_file(capsys):
    long_table()[:400].to_csv("a.csv", index=False)
    assert main(["inspect", "a.csv"]) == 0
    assert "a.csv: text, 3 channels" in capsys.readouterr().out
    long_table(restarts=False)[:700].to_csv("a.csv", index=False)  # its trials are one signal
    assert main(["inspect", "a.csv", "--channel", "emg_uV"]) == 0
    assert "700 samples" in capsys.readouterr().out
