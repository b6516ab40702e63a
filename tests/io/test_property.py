"""Whatever surrounds a signal in a text file, the reader gives that signal or refuses."""

import numpy as np
import pytest

from skmuap.io import read_recording

REMARKS = [
    "Clinic export", "Patient: 12, biceps", "Date: 2024-03-01 10:15:00", "Range: 10 mV",
    "Amplifier Range(mV)=50", "Sensitivity: 200 uV/div", "Filter: 20 Hz - 10 kHz", "Notch 50 Hz",
    "Video frame rate: 25 Hz", "Force sampling rate: 1000 Hz", "Force unit: N", "Time unit: s",
    "Muscle: Abductor digiti V", "Gain: 1000", "Stimulus rate: 3 Hz", "Operator MV", "Unit: ICU 3",
    "Trigger level 50 uV", "Motor unit V", "MRC scale: 4", "Pain scale = 7/10", "Scale: 3",
    "Sampled: 2020-05-17", "Sampled 17.05.2020", "Heart rate: 72", "Follow-up interval: 6 months",
    "Blood sampling interval: 10 min", "Weight gain: 2 kg", "Conversion: 3 visits",
]  # fmt: skip
MISLEADING = [
    "Original sampling rate: 48 kHz", "Sampling rate (amplifier): 96000 Hz", "Display unit: V",
    "Sampling rate before decimation = 100 kHz", "Sampling rate: 44.1 kHz (original)",
]  # fmt: skip
RATES = [
    "Sampling rate: {hz:g} Hz", "Sample Rate = {khz:g} kHz", "fs={hz:g}", "Fs (Hz): {hz:e}",
    "Sampling frequency [kHz]{sep}{khz:g}", "Sample interval: {ms:g} ms", "SamplingRate {hz:.1f}",
    "EMG sampling rate: {hz:g}Hz", "Recorded 1 March; sampling rate {khz:g} kHz; notch 50 Hz",
]  # fmt: skip
# A heading, and how many of its steps make a second.
TIMES = [
    ("Time (s)", 1), ("t_ms", 1e3), ("Time [msecs]", 1e3), ("Time in 0.1 ms", 1e4),
    ("time_100us", 1e4), ("Time (10 us)", 1e5), ("Time (1e-4 s)", 1e4), ("Time (s since start)", 1),
]  # fmt: skip
ODD_TIMES = [
    ("Time (ms x 10)", 1e4), ("Time (s/1000)", 1e3), ("Time (tenths of ms)", 1e4),
    ("Time (jiffies)", 0.1), ("Time x100 (s)", 100), ("Time (days)", 1e-1), ("t (deci ms)", 1e4),
]  # fmt: skip
# The numbers under these are not in the unit that they name.
ODD_UNITS = [
    "EMG (0.1 {})", "EMG x10 ({})", "EMG ({}) x 100", "EMG ({}/10)", "EMG (ADC counts; range 5 {})",
    "EMG counts ({})", "EMG ({}/div)", "EMG (10^-2 {})", "EMG_10{}", "EMG (deca {})", "EMG 100*{}",
]  # fmt: skip
SIZES = {"uV": 1, "µV": 1, "mV": 1e3, "V": 1e6}


def random_file(rng):
    """The text, the reader's arguments, the signal and rate, and whether nothing is in doubt."""

    def pick(options):
        return options[rng.integers(len(options))]

    fs, unit, separator = pick([4000, 10_000, 20_000, 25_000]), pick(list(SIZES)), pick(",;\t| ")
    signal = rng.normal(0, 200, rng.integers(60, 200)).round(pick([0, 1]))
    rate_by, unit_by = pick(["title", "times", "argument"]), pick(["title", "heading", "argument"])
    heading = (
        pick(["EMG ({})", "EMG [{}]", "emg_{}"]).format(unit) if unit_by == "heading" else "EMG"
    )
    is_odd = unit_by == "heading" and rng.random() < 0.2
    heading, size = (pick(ODD_UNITS).format(unit), 7) if is_odd else (heading, SIZES[unit])
    columns = [(heading, [f"{value / size:.8g}" for value in signal])]
    for other in rng.choice(["Force (N)", "Aux (mV)", "ACC"], rng.integers(3), replace=False):
        cells = [f"{value:.2f}" for value in rng.normal(size=len(signal))]
        columns.insert(rng.integers(len(columns) + 1), (str(other), cells))
    arguments = {"channel": heading} if len(columns) > 1 else {}
    if rate_by == "times":
        name, per_s = pick(TIMES + ODD_TIMES[: 7 * (rng.random() < 0.4)])
        is_odd |= (name, per_s) in ODD_TIMES
        columns.insert(0, (name, [f"{i * per_s / fs:.6f}" for i in range(len(signal))]))
    if rng.random() < 0.3:
        columns.insert(0, ("sample", list(map(str, range(len(signal))))))
    titles = list(map(str, rng.choice(REMARKS, rng.integers(5), replace=False)))
    if rate_by == "title":
        titles.append(pick(RATES).format(hz=fs, khz=fs / 1000, ms=1000 / fs, sep=separator))
    if unit_by == "title":
        titles.append(pick(["Unit: {}", "EMG units = {}", "Values in {}"]).format(unit))
    is_plain = rng.random() < 0.7
    titles += [] if is_plain else [pick(MISLEADING)]
    if rate_by == "argument" and rng.random() < 0.8:
        arguments["fs"] = fs
    if unit_by == "argument" and rng.random() < 0.8:
        arguments["unit"] = unit
    is_plain &= not is_odd
    is_plain &= (rate_by != "argument" or "fs" in arguments) and (
        unit_by != "argument" or "unit" in arguments
    )
    decimal, mark = pick(".,") if separator in ";\t" else ".", pick(["", "# ", "% "])
    rows = [
        separator.join(row).replace(".", decimal)
        for row in zip(*(c for _, c in columns), strict=True)
    ]
    header = (separator * (1 + (separator == " "))).join(name for name, _ in columns)
    lines = [*(mark + titles[i] for i in rng.permutation(len(titles))), header, *rows]
    return pick(["\n", "\r\n"]).join(lines), arguments, signal, fs, is_plain


@pytest.mark.filterwarnings("error", "ignore:.*Scale.*was not applied")
def test_the_reader_gives_the_signal_or_refuses_and_seldom_refuses_a_plain_file(tmp_path):
    path, plain_was_read = tmp_path / "a.txt", []
    for seed in range(1500):
        text, arguments, signal, fs, is_plain = random_file(np.random.default_rng(seed))
        path.write_bytes(text.encode(["utf-8", "utf-16", "cp1252"][seed % 3]))
        try:
            recording = read_recording(path, **arguments)
        except ValueError:
            plain_was_read += [False] * is_plain
            continue
        plain_was_read += [True] * is_plain
        assert recording.fs == pytest.approx(fs), seed
        assert recording.signal == pytest.approx(signal, abs=1e-3), seed
    assert np.mean(plain_was_read) > 0.95
