import gzip

import edfio
import h5py
import numpy as np
import pytest
import wfdb
from scipy.io import savemat, wavfile


@pytest.fixture(scope="session")
def signal():
    """Whole µV at 4 kHz, which every format can hold exactly."""
    return np.random.default_rng(0).integers(-2000, 2000, 4000).astype(float)


@pytest.fixture(scope="session")
def files(signal, tmp_path_factory):
    """That signal in each format, written by other libraries: name -> (path, arguments)."""
    folder, counts, both = (
        tmp_path_factory.mktemp("formats"),
        signal.astype("i2"),
        {"fs": 4000, "unit": "uV"},
    )
    for form in ("16", "212"):
        wfdb.wrsamp(
            f"f{form}",
            4000,
            ["mV", "mV"],
            ["other", "EMG"],
            d_signal=np.column_stack([counts[::-1], counts]),
            fmt=[form] * 2,
            adc_gain=[1000] * 2,
            baseline=[0, 0],
            write_dir=str(folder),
        )
    (folder / "f61.hea").write_text("f61 1 4000\nf61.dat 61+6 1/uV\n")
    (folder / "f61.dat").write_bytes(b"header" + counts.astype(">i2").tobytes())
    scale = {
        "label": "EMG",
        "physical_dimension": "mV",
        "physical_range": (-2, 2),
        "digital_range": (-2000, 2000),
    }
    edfio.Edf([edfio.EdfSignal(signal / 1000, 4000, **scale)]).write(folder / "a.edf")
    notes = [edfio.EdfAnnotation(0.5, None, "effort")]
    edfio.Edf([edfio.EdfSignal(signal / 1000, 4000, **scale)], annotations=notes).write(
        folder / "plus.EDF"
    )
    edfio.Bdf([edfio.BdfSignal(signal / 1000, 4000, **scale)]).write(folder / "a.bdf")
    wavfile.write(folder / "int.wav", 4000, counts)
    wavfile.write(folder / "float.wav", 4000, (signal / 1000).astype("f4"))
    savemat(folder / "a.mat", {"emg": signal, "Fs": 4000, "unit": "uV"})
    savemat(folder / "struct.mat", {"trial": {"emg": signal, "fs": 4000}}, do_compression=True)
    with h5py.File(folder / "v73.mat", "w", userblock_size=512) as file:
        file["emg"], file["fs"] = signal[None], [[4000.0]]
    np.save(folder / "a.npy", signal)
    np.savez_compressed(folder / "a.npz", emg_mV=signal / 1000, time=np.arange(4000) / 4000)
    text = "time (s),EMG (uV)\n" + "".join(f"{i / 4000},{v}\n" for i, v in enumerate(signal))
    (folder / "a.csv").write_text(text)
    (folder / "a.csv.gz").write_bytes(gzip.compress(text.encode()))
    arguments = {
        "f16.hea": {"channel": "EMG"},
        "f212.hea": {"channel": 1},
        "int.wav": {"unit": "mV", "gain": 1000},
        "float.wav": {"unit": "mV"},
        "struct.mat": {"unit": "uV"},
        "v73.mat": {"unit": "uV"},
        "a.npy": both,
    }
    paths = [path for path in sorted(folder.iterdir()) if path.suffix != ".dat"]
    return {path.name: (path, arguments.get(path.name, {})) for path in paths}
