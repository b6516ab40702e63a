import os

import numpy as np
import pytest
from numpy.testing import assert_equal

from skmuap.io import read_annotations, write_annotations


@pytest.mark.parametrize("ending", [".eaf", ".ann", ".CSV"])
@pytest.mark.parametrize("n_units", [0, 1, 12])
def test_round_trip(tmp_path, ending, n_units):
    trains = list(np.sort(np.random.default_rng(0).uniform(0, 10, (n_units, 20))))
    write_annotations(tmp_path / f"a{ending}", trains)
    assert_equal(read_annotations(tmp_path / f"a{ending}"), trains)


@pytest.mark.parametrize(
    "content",
    [
        b"0.5 2\n0.25 1\n1.5 1\n",
        b"\xef\xbb\xbfUnit;Time (ms)\r\n2;500\r\n1;250,0\r\n\r\n1;1500\r\n",
        "Firings\ntime\tMU\n0.25\t1\n0.5\t2.0\n1.5\t01\n".encode("utf-16"),
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    (tmp_path / "a.csv").write_bytes(content)
    assert [train.tolist() for train in read_annotations(tmp_path / "a.csv")] == [
        [0.25, 1.5],
        [0.5],
    ]


def test_the_eaf_header_gives_the_order_of_columns(tmp_path):
    (tmp_path / "a.eaf").write_text(
        "<emglab_annotation_file><emglab_spike_header><unit/><chan/><time/></emglab_spike_header>"
        "<emglab_spike_events>1 1 0.5\n1 1 0.7</emglab_spike_events></emglab_annotation_file>"
    )
    assert read_annotations(tmp_path / "a.eaf")[0].tolist() == [0.5, 0.7]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<ANNOTATION_DOCUMENT/>", "ELAN"),
        (
            '<!DOCTYPE a [<!ENTITY b "c">]><emglab_annotation_file>&b;</emglab_annotation_file>',
            "(?i)entit",
        ),
    ],
)
def test_other_xml_is_refused(tmp_path, text, cause):
    (tmp_path / "a.eaf").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_annotations(tmp_path / "a.eaf")


def test_a_failed_write_leaves_the_good_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_annotations(tmp_path / "a.csv", [[1.0]])
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="a.csv: No space"):
        write_annotations(tmp_path / "a.csv", [[2.0]])
    assert [read_annotations(path)[0].tolist() for path in tmp_path.iterdir()] == [[1.0]]


def test_of_two_candidate_columns_the_plain_one_wins_or_neither(tmp_path):
    (tmp_path / "a.csv").write_text("label,rise_time_ms,unit,time_s\nALS,1,2,0.5\nALS,2,1,0.7\n")
    assert_equal(read_annotations(tmp_path / "a.csv"), [[0.7], [0.5]])
    (tmp_path / "a.csv").write_text("cluster,unit,time_s\n1,2,0.5\n1,1,0.7\n")
    with pytest.raises(ValueError, match="'cluster' and 'unit'"):
        read_annotations(tmp_path / "a.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_notes_in_an_eaf_may_have_accents(tmp_path, encoding):
    write_annotations(path := tmp_path / "a.eaf", [[0.5]])
    notes = "<infotext>déltoïde & 200 µV</infotext><emglab_version>"
    path.write_bytes(path.read_text().replace("<emglab_version>", notes).encode(encoding))
    assert_equal(read_annotations(path), [[0.5]])
