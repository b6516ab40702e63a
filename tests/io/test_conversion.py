import edfio
import mne
import neo
import numpy as np
import pytest
import quantities as pq
from numpy.testing import assert_allclose

from skmuap import Recording


def test_from_mne(signal):
    info = mne.create_info(["force", "biceps"], 4000, ["misc", "emg"])
    raw = mne.io.RawArray([signal, signal / 1e6], info, first_samp=2000, verbose=False)
    raw.set_annotations(mne.Annotations([0.25, 0.5], [0.125, 0.1], ["BAD_moved", "effort"]))
    recording = Recording.from_mne(raw)
    assert_allclose(recording.signal, signal)
    assert (recording.fs, recording.unusable.tolist()) == (4000, [[0.25, 0.375]])
    with pytest.raises(ValueError, match="not known to be in volts"):
        Recording.from_mne(raw, "force")


def test_from_neo(signal):
    names = {"channel_names": np.array(["left", "right"])}
    pair = neo.AnalogSignal(
        np.column_stack([-signal, signal]) / 1000,
        "mV",
        sampling_rate=4 * pq.kHz,
        array_annotations=names,
    )
    block, segment = neo.Block(), neo.Segment()
    segment.analogsignals += [
        neo.AnalogSignal(signal, "N", sampling_rate=1 * pq.Hz, name="force"),
        pair,
    ]
    block.segments.append(segment)
    for source in (pair, segment, block):
        recording = Recording.from_neo(source, "right")
        assert_allclose(recording.signal, signal)
        assert recording.fs == 4000
    with pytest.raises(ValueError, match="not a voltage"):
        Recording.from_neo(block, "force")
    block.segments.append(neo.Segment())
    with pytest.raises(ValueError, match="never joined"):
        Recording.from_neo(block, "right")


def edf_as_raw(path, values, unit, **options):
    signals = [
        edfio.EdfSignal(values[::-1], 4000, label="other", physical_dimension="uV"),
        edfio.EdfSignal(values, 4000, label="EMG", physical_dimension=unit),
    ]
    edfio.Edf(signals).write(path / "a.edf")
    return mne.io.read_raw_edf(path / "a.edf", verbose=False, **options).pick("EMG")


@pytest.mark.parametrize(
    ("unit", "size"), [("uV", 1), ("uv", 1), ("mV", 1e3), ("mv", 1e3), ("nV", 1e-3), ("V", 1e6)]
)
@pytest.mark.parametrize("preload", [False, True])
def test_from_mne_uses_the_files_own_unit(tmp_path, signal, unit, size, preload):
    raw = edf_as_raw(tmp_path, signal / size, unit, preload=preload)
    assert_allclose(Recording.from_mne(raw).signal, signal, atol=0.1)


@pytest.mark.parametrize(("unit", "size"), [("uv", 1), ("mv", 1e3)])
def test_from_mne_leaves_a_scale_that_the_user_has_mended(tmp_path, signal, unit, size):
    raw = edf_as_raw(tmp_path, 3 * signal / size, unit, preload=True)
    raw.apply_function(lambda x: x * size / 1e6)
    assert_allclose(Recording.from_mne(raw).signal, 3 * signal, atol=0.3)


@pytest.mark.parametrize(("unit", "cause"), [("N", "not a voltage"), ("", "no needle gives")])
def test_from_mne_refuses_what_is_no_emg(tmp_path, signal, unit, cause):
    with pytest.raises(ValueError, match=cause):
        Recording.from_mne(edf_as_raw(tmp_path, signal / 1000, unit))
