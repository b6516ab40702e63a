"""Firing that is not steady, periodic interference and damage: what each option gains and costs."""

from collections import Counter
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from _common import DATA, laplacian, mendeley, n2001, r00108, seconds, table, write_page
from _hard_signals import mixtures, simulations
from decomposition import score
from scipy.signal import fftconvolve

from skmuap.datasets import make_recording
from skmuap.decomposition import ClusterDecomposer, FuzzyDecomposer, TemplateDecomposer
from skmuap.io import read_recording
from skmuap.pipeline import make_diagnosis_pipeline
from skmuap.preprocessing import EMGFilter, check_quality

SECONDS, SEEDS = 10, range(100, 108)
MUAPS = [
    lambda ms: 900 * ms / 0.8 * np.exp(-((ms / 0.8) ** 2)),
    lambda ms: 450 * np.exp(-((ms / 1.6) ** 2)) * np.sin(4 * ms),
    lambda ms: 700 * (1 - (ms / 0.7) ** 2) * np.exp(-((ms / 0.9) ** 2)),
    lambda ms: 500 * np.exp(-((ms / 0.9) ** 2)) * np.sin(3 * ms + 1),
]


def with_train(recording, times, shape):
    ms = np.arange(-round(0.01 * recording.fs), round(0.01 * recording.fs) + 1) / recording.fs * 1e3
    impulses = np.bincount(np.rint(times * recording.fs).astype(int), minlength=recording.n_samples)
    return recording.with_signal(recording.signal + fftconvolve(impulses, shape(ms), "same"))


def steady(hz, rng):
    times = np.cumsum(rng.normal(1 / hz, 0.12 / hz, round(1.3 * SECONDS * hz)))
    return times[times < SECONDS - 0.1]


def doublets(gap_ms, rng):
    first = steady(9, rng)
    return np.sort(np.r_[first, first[::3] + gap_ms / 1e3 * rng.normal(1, 0.1, len(first[::3]))])


def unsteady_firing():
    patterns = {
        f"Every third firing is a doublet, {ms} ms apart": partial(doublets, ms)
        for ms in (3, 6, 12)
    }
    patterns["65 firings a second"] = partial(steady, 65)
    patterns["Ten firings at random"] = lambda rng: np.sort(rng.uniform(0.1, SECONDS - 0.1, 10))
    rows = {}
    for name, pattern in patterns.items():
        cases = []
        for seed in SEEDS:
            background = make_recording(duration_s=SECONDS, n_units=4, random_state=seed)[0]
            times = pattern(np.random.default_rng(seed))
            signal = with_train(background, times, MUAPS[seed % len(MUAPS)])
            cases.append((EMGFilter().transform([signal])[0], [times], None))
        rows[f"{name} (simulated)"] = cases
    rows["R00108"], rows["18 sums of three N2001 recordings"] = [(*r00108(), None)], mixtures()
    rows["The five simulations"] = simulations("decomposition")
    rows["Five crowded or jittery simulations"] = simulations("hard")
    steps = {f'"{rhythm}"': TemplateDecomposer(rhythm=rhythm) for rhythm in ("steady", "any")}
    scores = {
        name: {column: score(step.decompose, cases)[0] for column, step in steps.items()}
        for name, cases in rows.items()
    }
    return table(scores, "`rhythm`")


def hidden_firings():
    rows = {}
    steps = {
        "`TemplateDecomposer`": TemplateDecomposer(),
        "with `excuse_hidden=False`": TemplateDecomposer(excuse_hidden=False),
        "`ClusterDecomposer`": ClusterDecomposer(),
        "`FuzzyDecomposer`": FuzzyDecomposer(),
    }
    for gap_s, every_s in [(0.02, 0.1), (0.15, 0.4), (0.3, 0.5)]:
        gaps = np.arange(0.2, SECONDS - 0.3, every_s)[:, None] + [0, gap_s]
        cases = []
        for seed in SEEDS:
            raw, truth = make_recording(duration_s=SECONDS, n_units=4, random_state=seed)
            marked = EMGFilter().transform([raw.with_signal(raw.signal, unusable=gaps)])[0]
            cases.append((marked, list(map(marked.usable_times, truth.firings)), None))
        rows[f"{gap_s} s in every {every_s} s"] = {
            name: score(step.decompose, cases)[0] for name, step in steps.items()
        }
    return table(rows, "Unusable")


def with_pulses(hz, shape, recording):
    return with_train(recording, np.arange(0.02, recording.duration_s - 0.02, 1 / hz), shape)


def with_tone(recording):
    time = np.arange(recording.n_samples) / recording.fs
    return recording.with_signal(recording.signal + 10 * np.sin(2 * np.pi * 1000 * time))


INTERFERENCE = {
    "A dimmer: 100 µV at 50.02 Hz": partial(
        with_pulses, 50.02, lambda ms: 100 * (ms >= 0) * np.exp(-abs(ms) / 0.3) * np.cos(7.5 * ms)
    ),
    "A stimulator: 1 mV at 3 Hz": partial(
        with_pulses, 3, lambda ms: 1000 * (ms >= 0) * np.where(ms < 0.2, 1, -0.2 * np.exp(-abs(ms)))
    ),
    "A tone: 10 µV at 1 kHz": with_tone,
}


def interference_left(sets):
    rows = {name: {} for name in INTERFERENCE}
    for (name, add), (column, recordings) in product(INTERFERENCE.items(), sets.items()):
        shares = []
        for recording in recordings:
            spoiled = add(recording)
            before, after = EMGFilter(remove_pulses=True).transform([recording, spoiled])
            shares.append(
                np.std(after.signal - before.signal) / np.std(spoiled.signal - recording.signal)
            )
        rows[name][column] = np.median(shares)
    return table(rows, "Share that is left")


def alarms(sets):
    kinds = [
        "dropout",
        "glitch",
        "repeat",
        "byte order",
        "wrapped",
        "scrambled",
        "rectified",
        "clipped",
    ]
    rows = {}
    for name, recordings in sets.items():
        counts, moves = Counter(), []
        for recording in recordings:
            found = check_quality(recording)
            counts.update({*found["kind"], found.attrs["overall"]})
            plain, cleaned = (
                EMGFilter(remove_pulses=on).transform([recording])[0] for on in (False, True)
            )
            counts.update(word for word in ("pulses", "tone") if word in "".join(cleaned.findings))
            moves.append(np.std(cleaned.signal - plain.signal) / plain.signal.std())
        rows[name] = {"recordings": len(recordings)} | {
            k: counts[k] for k in [*kinds, "pulses", "tone"]
        }
        rows[name]["largest change by `remove_pulses`"] = f"{max(moves):.3f}"
    return table(pd.DataFrame(rows, dtype=object).to_dict("index"))


def cost(sets):
    pairs = {
        "`EMGFilter(remove_pulses=True)` over `EMGFilter()`": [
            EMGFilter(remove_pulses=on) for on in (True, False)
        ],
        "The filter of version 0.4 over that of 0.3": [
            make_diagnosis_pipeline(version=version)["filter"] for version in ("0.4", "0.3")
        ],
    }
    rows = {name: {} for name in pairs}
    for (name, steps), (column, recordings) in product(pairs.items(), sets.items()):
        times = np.array(
            [
                [[seconds(step.transform_one, x) for step in steps] for _ in range(5)]
                for x in recordings
            ]
        )
        new, old = np.median(times, axis=1).T
        rows[name][column] = f"{np.median(new / old):.2f} ({new.sum() / old.sum():.2f})"
    return table(rows)


if __name__ == "__main__":
    cohorts = {"N2001": n2001(), "Mendeley": mendeley()}
    some = {name: cohort.data[2::5] for name, cohort in cohorts.items()}
    real = {name: cohort.data for name, cohort in cohorts.items()}
    real["Mendeley, the other 100"] = mendeley("mendeley_check").data
    real["PhysioNet"] = [read_recording(path) for path in sorted(DATA.glob("physionet/*.hea"))]
    real["R00108 and surface"] = [r00108()[0], laplacian()[0]]
    write_page(
        "clinic",
        cost=cost(some),
        unsteady=unsteady_firing(),
        hidden=hidden_firings(),
        left=interference_left(some),
        alarms=alarms(real),
    )
