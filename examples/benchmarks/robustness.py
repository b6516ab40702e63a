"""Diagnosis outside the protocol of training: force, gain, rate, and another laboratory."""

import warnings
from functools import partial
from itertools import permutations, product

import numpy as np
from _common import laplacian, mendeley, protocol_cohorts, table, write_page
from scipy.signal import butter, sosfiltfilt
from sklearn.metrics import balanced_accuracy_score
from sklearn.utils import Bunch

from skmuap import Recording, set_config
from skmuap.augmentation import sum_recordings
from skmuap.datasets import make_recording
from skmuap.exceptions import UnfamiliarWarning
from skmuap.familiarity import adapt_to_controls, check_familiarity
from skmuap.model_selection import evaluate
from skmuap.pipeline import make_diagnosis_pipeline, make_portable_pipeline

CHANGES = {
    "Gain × 10": lambda x: x.with_signal(x.signal * 10),
    "Gain ÷ 10": lambda x: x.with_signal(x.signal / 10),
    "Rate doubled": lambda x: Recording(x.signal, 2 * x.fs),
    "Resampled to 4 kHz": lambda x: x.resample(4000),
    "Resampled to 4 kHz and back": lambda x: x.resample(4000).resample(x.fs),
    "Low-pass at 500 Hz": lambda x: x.with_signal(x.filtered(None, 500)),
    "Only 0.4 s": lambda x: x.crop(0, 0.4),
}
CHANGED_EVERY = 5  # recordings
SUM_SIZES = (3, 4, 6, 8, 12)
DRAWS_OF_CONTROLS = 20
MAKERS = {
    "Diagnosis pipeline": partial(make_diagnosis_pipeline, version="0.4"),
    "Portable pipeline": partial(make_portable_pipeline, version="0.4"),
}


def foreign_signals(fs):
    """Noise and surface EMG at the model's own rate, so that the rate cannot give them away."""
    rng = np.random.default_rng(0)
    noise = [
        Recording(size * signal / signal.std(), fs)
        for size in (10, 30, 100, 300)
        for top_hz in (500, 2000, 0.49 * fs)
        for signal in [sosfiltfilt(butter(2, top_hz, fs=fs, output="sos"), rng.normal(size=10**5))]
    ]
    simulated = [
        make_recording(electrode="surface", fs=fs, duration_s=4, force=force, random_state=seed)[0]
        for seed, force in enumerate([0.05, 0.1, 0.2, 0.3] * 2)
    ]
    real = [laplacian()[0].crop(start, start + 5).resample(fs) for start in (5, 10, 15, 20)]
    return {"Noise": noise, "Surface EMG, real": real, "Surface EMG, simulated": simulated}


def sums_of(cohort):
    rng, rows = np.random.default_rng(1), []
    for subject in np.unique(cohort.groups):
        own = np.flatnonzero(cohort.groups == subject)
        for size in SUM_SIZES:
            chosen = rng.choice(own, size, replace=size > len(own))
            rows.append((sum_recordings(cohort.data[chosen], random_state=rng), own[0]))
    return rows


def left_out_models(make, cohort):
    """Plain ``fit(X, y)``, with no groups, as most users will call it."""
    for train, test in cohort.folds:
        yield make().fit(cohort.data[train], cohort.target[train]), test


def answers(models, rows, cohort):
    """True class, prediction and familiarity of (recording, its row in the cohort) pairs."""
    found = []
    for model, test in models:
        if own := [(x, row) for x, row in rows if row in test]:
            X, index = map(list, zip(*own, strict=True))
            familiar = check_familiarity(model, X)["familiar"]
            found += zip(cohort.target[index], model.predict(X), familiar, strict=True)
    return [np.array(column) for column in zip(*found, strict=True)]


def unfamiliar_share(model, X):
    return f"{1 - check_familiarity(model, X)['familiar'].mean():.0%}"


def confidently_wrong(y, said, familiar):
    return f"{np.mean(((said != y) & familiar)[y != 'NOR']):.0%}"


def with_controls(model, cohort, n_controls):
    healthy, rng, scores = (
        np.unique(cohort.groups[cohort.target == "NOR"]),
        np.random.default_rng(0),
        [],
    )
    if not n_controls:
        return f"{balanced_accuracy_score(cohort.target, model.predict(cohort.data)):.2f}"
    if n_controls >= len(healthy):
        return "too few"
    for _ in range(DRAWS_OF_CONTROLS):
        chosen = np.isin(cohort.groups, rng.choice(healthy, n_controls, replace=False))
        adapted = adapt_to_controls(model, cohort.data[chosen], cohort.groups[chosen])
        said = adapted.predict(cohort.data[~chosen])
        scores.append(balanced_accuracy_score(cohort.target[~chosen], said))
    return f"{np.mean(scores):.2f} ± {np.std(scores):.2f}"


def held_back(cohort):
    """The subjects who had no part in choosing a design."""
    rows = np.isin(cohort.groups, mendeley("mendeley_check").groups)
    parts = {key: getattr(cohort, key)[rows] for key in ("data", "target", "groups")}
    return Bunch(name="Mendeley check", **parts)


def crowding(cohort):
    """How much of the score needs nothing but how crowded the signal is."""
    pipeline = make_diagnosis_pipeline(version="0.4")
    units = pipeline[:2].transform(cohort.data)
    features = pipeline[2].set_output(transform="pandas").transform(units)
    sure = np.array([(each.quality >= 0.6).sum() for each in units])
    crowded = features.filter(regex="quality|firings_per_s|spikes_per_s|turns_per_s$|kurtosis")
    choices = {
        "Only how crowded it is": crowded.assign(sure=sure),
        "Only the number of sure units and their quality": features.filter(like="quality").assign(
            sure=sure
        ),
    }
    scores = {
        name: evaluate(
            pipeline[3:], X, cohort.target, cohort.groups, cv=cohort.folds
        ).balanced_accuracy
        for name, X in choices.items()
    }
    unsure = ", ".join(
        f"{label} {np.mean(sure[cohort.target == label] == 0):.0%}"
        for label in ("NOR", "MYO", "ALS")
    )
    return {
        "crowding": table({k: {"Balanced accuracy": v} for k, v in scores.items()}),
        "unsure": unsure,
    }


if __name__ == "__main__":
    set_config(cache_memory_mb=6000)
    warnings.simplefilter("ignore", UnfamiliarWarning)
    cohorts = {cohort.name: cohort for cohort in protocol_cohorts()}
    sums = sums_of(cohorts["N2001"])
    found, alarms, controls, sets = {}, {}, {}, {}
    for name, cohort in cohorts.items():
        ordinary = [(x, row) for row, x in enumerate(cohort.data)]
        for kind, make in MAKERS.items():
            models = list(left_out_models(make, cohort))
            found[f"Within {name}", kind] = within = answers(models, ordinary, cohort)
            if name == "N2001":
                found["Sums of 3 to 12", kind] = answers(models, sums, cohort)
            own = {"Ordinary recordings": f"{1 - within[2].mean():.0%}"}
            for label, change in CHANGES.items():
                changed = [(change(x), row) for x, row in ordinary[::CHANGED_EVERY]]
                own[label] = f"{1 - answers(models, changed, cohort)[2].mean():.0%}"
            whole = make().fit(cohort.data, cohort.target)
            for label, X in foreign_signals(cohort.data[0].fs).items():
                own[label] = unfamiliar_share(whole, X)
            for label, share in own.items():
                alarms.setdefault(label, {})[f"{name}, {kind.split()[0].lower()}"] = share
        result = evaluate(
            make_diagnosis_pipeline(version="0.4"), cohort.data, cohort.target, cohort.groups
        )
        for rate, row in result.answers_by_error_rate().iterrows():
            sets[f"{name}, {rate:.0%}"] = {
                k.replace("_", " ").capitalize(): f"{v:.2f}" for k, v in row.items()
            }
    for (cohort, other), (kind, make) in product(permutations(cohorts.values()), MAKERS.items()):
        whole = make().fit(cohort.data, cohort.target)
        # At the model's own rate, so that only the signal can tell.
        resampled = [x.resample(cohort.data[0].fs) for x in other.data]
        familiar = check_familiarity(whole, resampled)["familiar"].to_numpy()
        way = f"{cohort.name} → {other.name}, resampled"
        found[way, kind] = other.target, whole.predict(resampled), familiar
    pair = [cohorts["N2001"], held_back(cohorts["Mendeley"])]
    for (cohort, other), (kind, make) in product(permutations(pair), MAKERS.items()):
        whole = make().fit(cohort.data, cohort.target)
        controls[f"{cohort.name} → {other.name}, {kind.split()[0].lower()}"] = {
            n: with_controls(whole, other, n) for n in (0, 3, 5, 10)
        }
    always = [label for label, shares in alarms.items() if set(shares.values()) == {"100%"}]
    wrong = {}
    for (label, kind), answered in found.items():
        wrong.setdefault(label, {})[kind] = confidently_wrong(*answered)
    write_page(
        "robustness",
        alarms=table({k: v for k, v in alarms.items() if k not in always}, "Called unfamiliar"),
        always="; ".join(always),
        on_sums=[balanced_accuracy_score(*found["Sums of 3 to 12", kind][:2]) for kind in MAKERS],
        wrong=table(wrong, "Wrong and familiar"),
        controls=table(controls, "Controls"),
        sets=table(sets, "Error rate"),
        **crowding(cohorts["Mendeley"]),
    )
