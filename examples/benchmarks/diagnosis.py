"""Diagnosis of unseen patients, against MiniRocket and against confounds."""

import numpy as np
from _common import mendeley, n2001, passes, table, write_page
from aeon.transformations.collection.convolution_based import MiniRocket
from scipy.signal import butter, filtfilt, iirnotch, resample_poly, sosfiltfilt
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics import accuracy_score, balanced_accuracy_score
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skmuap import Recording
from skmuap.model_selection import evaluate
from skmuap.pipeline import make_diagnosis_pipeline, make_dominant_muap_pipeline
from skmuap.preprocessing import EMGFilter

FAMILIES = {
    "Turns": "interference__.*turn",
    "Bands": "interference__(rms|power|.*frequency)",
    "Wavelets": "interference__wavelet",
    "Spikes": "interference__spike",
    "All interference": "interference__",
    "Morphology": "morphology__",
    "Firing": "firing__",
}


def features(X):
    return make_diagnosis_pipeline(n_jobs=-1)[:3].set_output(transform="pandas").fit_transform(X)


def classifier():
    return make_diagnosis_pipeline()[3:]


def shown(result, level="recording"):
    rows = result.scores.loc[level].loc[["accuracy", "balanced_accuracy"]].itertuples()
    return " / ".join(f"{row.score:.3f} ({row.low:.2f}–{row.high:.2f})" for row in rows)


def brief(y, said):
    return f"{accuracy_score(y, said):.3f} / {balanced_accuracy_score(y, said):.3f}"


class Study:
    """A cohort under its protocol. ``notch`` is how the baseline is rid of hum."""

    def __init__(self, X, y, groups, cv, notch):
        self.X, self.y, self.groups, self.cv, self.notch = X, y, groups, cv, notch
        self.features = features(X)

    def run(self, model, X, **options):
        return evaluate(model, X, self.y, self.groups, cv=self.cv, **options)

    def windows(self, recording):
        signal, fs = recording.signal, recording.fs
        if self.notch:
            signal = sosfiltfilt(butter(4, 20, "highpass", fs=fs, output="sos"), signal)
            for hz in (50, 100, 150, 250):
                signal = filtfilt(*iirnotch(hz, 30, fs), signal)
        step = round(fs / 11_000)
        signal, width = resample_poly(signal, 1, step), int(fs / step / 2)
        return signal[: len(signal) // width * width].reshape(-1, 1, width).astype(np.float32)

    def rocket(self):
        """MiniRocket's thresholds come from unlabelled windows of all subjects, in its favour."""
        rocket = MiniRocket(random_state=0).fit(np.stack([self.windows(x)[1] for x in self.X]))
        return lambda X: np.array(
            [rocket.transform(self.windows(x)).mean(axis=0) for x in X], float
        )

    def scores(self):
        ours = self.run(classifier(), self.features, leakage=True)
        search = GridSearchCV(
            classifier(), {"classify__C": [0.01, 0.03, 0.1, 0.3]}, scoring="balanced_accuracy"
        )
        ridge = RidgeClassifierCV(np.logspace(-1, 5, 13), class_weight="balanced")
        # Its leave-one-out choice of penalty is replaced by folds of subjects, as ours is.
        rocket = self.run(make_pipeline(StandardScaler(), ridge), self.rocket()(self.X))
        plain = make_dominant_muap_pipeline().set_params(classify=KNeighborsClassifier())
        leaked = ours.scores.loc["recording", "random_split"].iloc[:2]
        return {
            "`make_diagnosis_pipeline()`": shown(ours),
            "The same, with `C` chosen inside each fold": shown(self.run(search, self.features)),
            "MiniRocket and ridge": shown(rocket),
            "`make_dominant_muap_pipeline()`": shown(
                self.run(make_dominant_muap_pipeline(), self.X)
            ),
            "The same, with plain 5-NN": shown(self.run(plain, self.X)),
            "Diagnosis pipeline, per subject": shown(ours, "subject"),
            "Diagnosis pipeline, split at random (leaks)": " / ".join(f"{x:.3f}" for x in leaked),
        }

    def with_columns(self, chosen):
        result = self.run(classifier(), self.features.loc[:, chosen])
        return brief(self.y, result.predictions["prediction"])

    def share_changed_by_hum(self):
        spoiled, changed = features([with_hum(x, seed) for seed, x in enumerate(self.X)]), 0
        for _, rows in self.run(classifier(), self.features).predictions.groupby("fold"):
            model = classifier().fit(self.features.drop(rows.index), np.delete(self.y, rows.index))
            changed += (model.predict(spoiled.loc[rows.index]) != rows["prediction"]).sum()
        return f"{changed} of {len(self.y)} ({changed / len(self.y):.1%})"


def with_hum(recording, seed):
    time = np.arange(recording.n_samples) / recording.fs
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, 2)
    hum, drift = (
        np.sin(2 * np.pi * hz * time + p) for hz, p in zip((50, 0.5), phases, strict=True)
    )
    return recording.with_signal(recording.signal + 100 * hum + 200 * drift)


if __name__ == "__main__":
    cohort, other = n2001(), mendeley()
    usable = np.array([x.usable_s > 1 for x in EMGFilter().transform(cohort.data)])
    cut = np.array([Recording(x.signal[:240_000], x.fs, x.name) for x in cohort.data[usable]])
    names = {"Healthy": "NOR", "Myopathy": "MYO", "Neuropathy": "ALS"}
    first = Study(cut, cohort.target[usable], cohort.groups[usable], None, notch=False)
    second = Study(
        other.data, np.array([names[y] for y in other.target]), other.groups, 5, notch=True
    )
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
    low = (cohort.metadata["level"][usable] == "low").to_numpy()
    low_only = evaluate(classifier(), first.features[low], first.y[low], first.groups[low])
    sample = cut[::3]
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
        our_passes=passes(make_diagnosis_pipeline()[:3].fit_transform, sample, sample),
        rocket_passes=passes(first.rocket(), sample, sample),
        families=table(families),
        n_low=low.sum(),
        low=shown(low_only),
        hum_n2001=first.share_changed_by_hum(),
        hum_mendeley=second.share_changed_by_hum(),
    )
