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
    with pytest.raises(ValueError, match="no voltage"):
        Recording.from_neo(block, "force")
    block.segments.append(neo.Segment())
    with pytest.raises(ValueError, match="never joined"):
        Recording.from_neo(block, "right")
