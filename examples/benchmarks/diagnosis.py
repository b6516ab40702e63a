"""Diagnosis of unseen patients, against MiniRocket and against confounds."""

from functools import partial

import numpy as np
import pandas as pd
from _amplifiers import CHANGES, FURTHER_CHANGES
from _common import joined, mendeley, n2001, passes, table, usable, write_page
from aeon.transformations.collection.convolution_based import MiniRocket
from joblib import Parallel, delayed
from scipy.signal import butter, filtfilt, iirnotch, sosfiltfilt
from sklearn.linear_model import RidgeClassifier, RidgeClassifierCV
from sklearn.metrics import accuracy_score, balanced_accuracy_score
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skmuap import Recording
from skmuap.model_selection import check_confounds, compare, evaluate, stress_test
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline
from skmuap.windows import WindowClassifier, to_windows

ROCKET_HZ = 11_000
FAMILIES = {
    "Turns": "interference__.*turn",
    "Spikes": "interference__spike",
    "Octaves": "interference__octave",
    "Rhythm": "interference__rhythm",
    "Effort": "interference__unsteadiness",
    "All interference": "interference__",
    "Morphology": "morphology__",
    "Firing": "firing__",
}


def features(X):
    return make_diagnosis_pipeline(n_jobs=-1)[:3].set_output(transform="pandas").fit_transform(X)


def classifier():
    return make_diagnosis_pipeline()[3:]


def ridge():
    """Its penalty is the best of these for each training set, by its own leave-one-out."""
    penalties = np.logspace(-1, 5, 13)
    return make_pipeline(StandardScaler(), RidgeClassifierCV(penalties, class_weight="balanced"))


def shown(result, level="recording"):
    rows = result.scores.loc[level].loc[["accuracy", "balanced_accuracy"]].itertuples()
    return " / ".join(f"{row.score:.3f} ({row.low:.2f}–{row.high:.2f})" for row in rows)


def lead(differences):
    row = differences.loc["recording", "balanced_accuracy"]
    difference, low, high, p_value = row
    return f"{difference:+.3f} ({low:+.2f} to {high:+.2f}), p = {p_value:.2g}"


def remembering(transform):
    """A window's features are the same in every fold."""
    known = {}

    def remembered(windows):
        keys = [hash(window.tobytes()) for window in windows]
        if new := [row for row, key in enumerate(keys) if key not in known]:
            known.update(zip([keys[row] for row in new], transform(windows[new]), strict=True))
        return np.array([known[key] for key in keys])

    return remembered


def brief(y, said):
    return f"{accuracy_score(y, said):.3f} / {balanced_accuracy_score(y, said):.3f}"


class Study:
    """A cohort under its protocol. ``notch`` is how the baseline is rid of hum."""

    def __init__(self, X, y, groups, cv, notch):
        self.X, self.y, self.groups, self.cv, self.notch = X, y, groups, cv, notch
        self.features = features(X)

    def run(self, model, X, **options):
        return evaluate(model, X, self.y, self.groups, cv=self.cv, **options)

    def for_rocket(self, recording):
        signal, fs = recording.signal, recording.fs
        if self.notch:
            signal = sosfiltfilt(butter(4, 20, "highpass", fs=fs, output="sos"), signal)
            for hz in (50, 100, 150, 250):
                signal = filtfilt(*iirnotch(hz, 30, fs), signal)
        return recording.with_signal(signal)

    def windows(self, recording):
        return to_windows([self.for_rocket(recording)], rate_hz=ROCKET_HZ).data

    def rocket(self):
        """MiniRocket's thresholds come from unlabelled windows of all subjects, in its favour."""
        return MiniRocket(random_state=0).fit(np.stack([self.windows(x)[1] for x in self.X]))

    def averaged(self, transform, X):
        return np.array([transform(self.windows(x)).mean(axis=0) for x in X], float)

    def rocket_results(self):
        transform = remembering(self.rocket().transform)
        on_windows = make_pipeline(
            FunctionTransformer(transform),
            StandardScaler(),
            RidgeClassifier(1e4, class_weight="balanced"),
        )
        return {
            "MiniRocket in a `WindowClassifier`": self.run(
                WindowClassifier(on_windows, rate_hz=ROCKET_HZ), list(map(self.for_rocket, self.X))
            ),
            "MiniRocket, averaged over windows": self.run(
                ridge(), self.averaged(transform, self.X)
            ),
        }

    def scores(self):
        ours = self.run(classifier(), self.features, leakage=True)
        search = GridSearchCV(
            classifier(), {"classify__C": [0.01, 0.03, 0.1, 0.3]}, scoring="balanced_accuracy"
        )
        rockets = self.rocket_results()
        self.leads = {name: lead(compare(ours, result)) for name, result in rockets.items()}
        plain = make_dominant_muap_pipeline().set_params(classify=KNeighborsClassifier())
        is_normal = np.where(self.y == "NOR", "NOR", "abnormal")
        leaked = ours.scores.loc["recording", "random_split"].iloc[:2]
        return {
            "`make_diagnosis_pipeline()`": shown(ours),
            "The same, with `C` chosen inside each fold": shown(self.run(search, self.features)),
            'The same, with `version="0.2"`': shown(
                self.run(make_diagnosis_pipeline(version="0.2"), self.X, n_jobs=-1)
            ),
            **{name: shown(result) for name, result in rockets.items()},
            "`make_dominant_muap_pipeline()`": shown(
                self.run(make_dominant_muap_pipeline(), self.X)
            ),
            "The same, with plain 5-NN": shown(self.run(plain, self.X)),
            "The same, with `as_published=True`": shown(
                self.run(make_dominant_muap_pipeline(as_published=True), self.X)
            ),
            "Diagnosis pipeline, per subject": shown(ours, "subject"),
            "Normal or not, from the three-class answers": shown(ours.normal_against_abnormal()),
            "Normal or not, trained on two classes": shown(
                evaluate(classifier(), self.features, is_normal, self.groups, cv=self.cv)
            ),
            "Diagnosis pipeline, split at random (leaks)": " / ".join(f"{x:.3f}" for x in leaked),
        }

    def stressed(self, version, changes):
        pipeline, study = make_diagnosis_pipeline(version=version), (self.X, self.y, self.groups)
        return stress_test(pipeline, *study, stresses=changes, cv=self.cv, n_jobs=-1)

    def rocket_stressed(self):
        """As ``stress_test`` does it, but with each changed recording's features made only once."""
        transform, changes = self.rocket().transform, {"none": lambda x: x} | CHANGES
        versions = Parallel(-1)(
            delayed(changed_features)(self, transform, change) for change in changes.values()
        )
        folds = self.run(ridge(), versions[0]).predictions["fold"].to_numpy()
        said = np.empty((len(changes), len(self.y)), self.y.dtype)
        for fold in np.unique(folds):
            model = ridge().fit(versions[0][folds != fold], self.y[folds != fold])
            said[:, folds == fold] = [model.predict(each[folds == fold]) for each in versions]
        return pd.Series([balanced_accuracy_score(self.y, own) for own in said], list(changes))

    def with_columns(self, chosen):
        result = self.run(classifier(), self.features.loc[:, chosen])
        return brief(self.y, result.predictions["prediction"])

    def share_changed_by_hum(self):
        spoiled, changed = features([with_hum(x, seed) for seed, x in enumerate(self.X)]), 0
        for _, rows in self.run(classifier(), self.features).predictions.groupby("fold"):
            model = classifier().fit(self.features.drop(rows.index), np.delete(self.y, rows.index))
            changed += (model.predict(spoiled.loc[rows.index]) != rows["prediction"]).sum()
        return f"{changed} of {len(self.y)} ({changed / len(self.y):.1%})"


def changed_features(study, transform, change):
    return study.averaged(transform, map(change, study.X))


def under_other_amplifiers(studies):
    columns, further = {}, {}
    for name, study in studies.items():
        ours = study.stressed(None, CHANGES | FURTHER_CHANGES)
        columns[f"{name}: ours"] = ours["balanced_accuracy"][["none", *CHANGES]]
        columns[f"{name}: 0.2"] = study.stressed("0.2", CHANGES)["balanced_accuracy"]
        columns[f"{name}: MiniRocket"] = study.rocket_stressed()
        further[name] = ours["balanced_accuracy"]
        further[f"{name}, unfamiliar"] = ours["unfamiliar"].map("{:.0%}".format)
    scores = pd.DataFrame(columns)
    scores.loc["**Worst**"] = scores.min()
    frames = {"amplifiers": scores, "further": pd.DataFrame(further).loc[list(FURTHER_CHANGES)]}
    return {
        key: table(frame.rename({"none": "Unchanged"}).to_dict("index"), "Test recordings")
        for key, frame in frames.items()
    }


def with_hum(recording, seed):
    time = np.arange(recording.n_samples) / recording.fs
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, 2)
    hum, drift = (
        np.sin(2 * np.pi * hz * time + p) for hz, p in zip((50, 0.5), phases, strict=True)
    )
    return recording.with_signal(recording.signal + 100 * hum + 200 * drift)


if __name__ == "__main__":
    cohort, chosen_on, held_back = map(usable, [n2001(), mendeley(), mendeley("mendeley_check")])
    cut = np.array([Recording(x.signal[:240_000], x.fs, x.name) for x in cohort.data])
    other = joined(chosen_on, held_back)
    first = Study(cut, cohort.target, cohort.groups, None, notch=False)
    second = Study(other.data, other.target, other.groups, 5, notch=True)
    studies = {"N2001": first, "Mendeley": second}

    scores = {name: study.scores() for name, study in studies.items()}
    families = {family: {} for family in FAMILIES}
    for family, pattern in FAMILIES.items():
        for name, study in studies.items():
            chosen = study.features.columns.str.match(pattern)
            families[family] |= {
                f"{name}, alone": study.with_columns(chosen),
                f"{name}, without": study.with_columns(~chosen),
            }
    low = (cohort.metadata["level"] == "low").to_numpy()
    low_only = evaluate(classifier(), first.features[low], first.y[low], first.groups[low])
    confounds = check_confounds(
        first.run(classifier(), first.features),
        cohort.metadata[["age", "gender", "level"]],
    ).alone
    sample, rocket = cut[::3], partial(first.averaged, first.rocket().transform)
    ours = make_diagnosis_pipeline()[:3].fit_transform
    costs = [[passes(each, sample, sample) for each in (ours, rocket)] for _ in range(3)]
    confirmed = make_diagnosis_pipeline().fit(chosen_on.data, chosen_on.target)
    write_page(
        "diagnosis",
        scores=table(
            {row: {name: scores[name][row] for name in studies} for row in scores["N2001"]}
        ),
        uncut=shown(
            evaluate(
                make_diagnosis_pipeline(), cohort.data, cohort.target, cohort.groups, n_jobs=-1
            )
        ),
        cost=np.divide(*np.min(costs, axis=0)),
        confirmed=brief(held_back.target, confirmed.predict(held_back.data)),
        **under_other_amplifiers(studies),
        leads=table(
            {row: {n: s.leads[row] for n, s in studies.items()} for row in first.leads},
            "Our lead over",
        ),
        confounds=table(
            {
                name: {"Balanced accuracy alone": "{:.2f} ({:.2f}–{:.2f})".format(*row)}
                for name, row in confounds.iterrows()
            }
        ),
        families=table(families),
        n_low=low.sum(),
        low=shown(low_only),
        hum_n2001=first.share_changed_by_hum(),
        hum_mendeley=second.share_changed_by_hum(),
    )
