"""Each paper's published figures beside ours."""

import matplotlib.pyplot as plt
import numpy as np
from _common import PAGES, laplacian, n2001, r00108, table, write_page
from sklearn.metrics import accuracy_score, recall_score, roc_auc_score
from sklearn.model_selection import LeaveOneGroupOut, StratifiedShuffleSplit, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler

from skmuap.datasets import make_recording
from skmuap.decomposition import ClusterDecomposer, FuzzyDecomposer, TemplateDecomposer
from skmuap.feature_extraction import PeakFeatures
from skmuap.metrics import compare_decompositions, segmentation_score
from skmuap.pipeline import make_dominant_muap_pipeline
from skmuap.plotting import unit_color
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import (
    ExtractionPointSegmenter,
    MultiscalePeakSegmenter,
    PeakSegmenter,
    WaveletSegmenter,
)

LABELS = ("NOR", "MYO", "ALS")
KAUR = {
    "Peaks": (PeakSegmenter(min_threshold=None, max_threshold=None), "96.1 / 95.9 / 95.8 / 95.9"),
    "BEP and EEP": (ExtractionPointSegmenter(), "96.1 / 42.8 / 87.4 / 75.4"),
    "Wavelet": (WaveletSegmenter(), "52.5 / 83.8 / 63.7 / 66.6"),
}
KRISHNA = {
    ("NOR", "ALS"): {
        "temporal": (100, 86, 96.5),
        "direct": (99.33, 88, 96.5),
        "dwt": (99.33, 88, 96.5),
    },
    ("NOR", "MYO"): {
        "temporal": (91.33, 60, 83.5),
        "direct": (86.66, 62, 80.5),
        "dwt": (89.33, 66, 83.5),
    },
    LABELS: {
        "temporal": (83.33, 64, 86, 80),
        "direct": (86.66, 60, 88, 81.6),
        "dwt": (89.33, 64, 88, 84),
    },
}


def percents(values, digits=1):
    return " / ".join(f"{100 * value:.{digits}f}" for value in values)


def filtered(recording):
    return EMGFilter().transform([recording])[0]


def kaur():
    truths = [
        make_recording(label, duration_s=5, random_state=seed)[1]
        for label in LABELS
        for seed in range(10)
    ]
    X = EMGFilter().transform(truths)
    n_true = np.array([sum(map(len, truth.firings)) for truth in truths]).reshape(3, -1).sum(axis=1)
    simulated, real = {}, {}
    for name, (segmenter, published) in KAUR.items():
        found = segmenter.transform(X)
        n_found = np.array([len(each.times) for each in found]).reshape(3, -1).sum(axis=1)
        scores = np.nanmean(
            [segmentation_score(*pair) for pair in zip(truths, found, strict=True)], axis=0
        )
        simulated[name] = {
            "Published ratio, %": published,
            "Our ratio, % (simulated)": percents([*n_found / n_true, n_found.sum() / n_true.sum()]),
            "Recall (simulated)": scores[0],
            "Precision (simulated)": scores[1],
        }
    recording, reference = r00108()
    for segmenter in (
        PeakSegmenter(),
        ExtractionPointSegmenter(),
        WaveletSegmenter(),
        MultiscalePeakSegmenter(),
    ):
        score = segmentation_score(reference, segmenter.transform([filtered(recording)])[0])
        real[f"`{segmenter}`"] = dict(
            zip(("Recall", "Precision", "Timing error, ms", "Coverage"), score, strict=True)
        )
    return {"kaur_simulated": table(simulated), "kaur_real": table(real)}


def tupa(X, y):
    thresholds, rows = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], {}
    X, y = X[y != "MYO"], y[y != "MYO"]
    figure, axes = plt.subplots(2, 2, figsize=(8, 5), sharex=True, layout="constrained")
    for level, column in zip((1, 2), axes.T, strict=True):
        steps = [MultiscalePeakSegmenter(threshold, level=level) for threshold in thresholds]
        values = np.nan_to_num([PeakFeatures().transform(step.transform(X)) for step in steps])
        for feature, (ax, name) in enumerate(
            zip(column, ("Peaks per second", "Mean peak (µV)"), strict=True)
        ):
            for index, label in enumerate(("NOR", "ALS")):
                low, median, high = np.percentile(
                    values[:, y == label, feature], [25, 50, 75], axis=1
                )
                ax.plot(thresholds, median, color=unit_color(index), label=label)
                ax.fill_between(thresholds, low, high, color=unit_color(index), alpha=0.2)
            ax.set(ylabel=name, title=f"Level {level}", xlabel="Threshold" * feature)
            aucs = [roc_auc_score(y == "ALS", each[:, feature]) for each in values]
            rows[f"Level {level}: {name}"] = dict(zip(thresholds[::2], aucs[::2], strict=True))
    axes[0, 0].legend()
    figure.savefig(PAGES / "tupa.png", dpi=80)
    return table(rows, "Threshold")


def count_correct(truth, found, isolation_s):
    """How many firings with no other within ``isolation_s`` went to the right unit, of how many."""
    pairs, right, total = compare_decompositions(truth, found), 0, 0
    everything = np.concatenate(truth.firings)
    for train, pair in zip(truth.firings, pairs.itertuples(), strict=True):
        alone = train[(np.abs(train[:, None] - everything) <= isolation_s).sum(axis=1) == 1]
        total += len(alone)
        if pair.accuracy:
            times = found.firings[pair.found_unit] - pair.offset_ms / 1000
            right += (np.abs(alone[:, None] - times).min(axis=1) <= 0.001).sum()
    return right, total


def sorting_rates(methods, isolation_s, **conditions):
    n_units = 3 + np.arange(40) % 4
    truths = [
        make_recording(n_units=n, random_state=seed, **conditions)[1]
        for seed, n in enumerate(n_units, 9000)
    ]
    rows = {}
    for name, steps in methods.items():
        found = truths
        for step in (EMGFilter(), *steps):
            found = step.transform(found)
        counts = np.array(
            [count_correct(*pair, isolation_s) for pair in zip(truths, found, strict=True)]
        )
        parts = {"All": n_units > 0} | {f"{n} units": n_units == n for n in range(3, 7)}
        rows[name] = {
            part: percents([np.divide(*counts[own].sum(axis=0))]) for part, own in parts.items()
        }
    return table(rows, "Correct, % (simulated)")


def krishna_scores(y, said, labels):
    return [*recall_score(y, said, labels=labels, average=None), accuracy_score(y, said)]


def krishna(X, y, groups):
    decompositions = {
        "As published": make_dominant_muap_pipeline(as_published=True)[1:3].transform(X),
        "Ours": make_dominant_muap_pipeline()[1:3].transform(X),
        "Template": TemplateDecomposer(n_jobs=-1).transform(X),
    }
    tables = {}
    for number, (labels, published) in enumerate(KRISHNA.items(), 1):
        own, rows = np.isin(y, labels), {}
        for features, figures in published.items():
            pipeline = make_dominant_muap_pipeline(features).set_params(
                classify=KNeighborsClassifier()
            )
            rows[features] = {"Published": percents(np.divide(figures, 100), 0)}
            for name, units in decompositions.items():
                pipeline.set_params(
                    scale="passthrough" if name == "As published" else StandardScaler()
                )
                F, target, model = pipeline["features"].transform(units[own]), y[own], pipeline[4:]
                halves = StratifiedShuffleSplit(20, test_size=0.5, random_state=0).split(F, target)
                scores = [
                    krishna_scores(target[b], model.fit(F[a], target[a]).predict(F[b]), labels)
                    for a, b in halves
                ]
                said = cross_val_predict(
                    model, F, target, groups=groups[own], cv=LeaveOneGroupOut()
                )
                rows[features][f"{name}, half split"] = percents(np.mean(scores, axis=0), 0)
                rows[features][f"{name}, by subject"] = percents(
                    krishna_scores(target, said, labels), 0
                )
        tables[f"krishna_{number}"] = table(rows, "Features")
    return tables


if __name__ == "__main__":
    cohort = n2001()
    X = EMGFilter().transform(cohort.data)
    usable = np.array([recording.usable_s > 1 for recording in X])
    X, y, groups = X[usable], cohort.target[usable], cohort.groups[usable]
    clustering = {
        "As published": [PeakSegmenter(), ClusterDecomposer.as_published()],
        "Our defaults, after `PeakSegmenter()`": [PeakSegmenter(), ClusterDecomposer()],
        "Our defaults, detecting for itself": [ClusterDecomposer()],
    }
    fuzzy = {
        "As published": [FuzzyDecomposer.as_published()],
        "Our defaults": [FuzzyDecomposer()],
        "`TemplateDecomposer()`": [TemplateDecomposer()],
    }
    recording, reference = laplacian()
    surface = compare_decompositions(reference, FuzzyDecomposer().decompose(filtered(recording)))
    write_page(
        "papers",
        **kaur(),
        tupa=tupa(X, y),
        bhardwaj=sorting_rates(clustering, 0.006, duration_s=5),
        chauvet=sorting_rates(fuzzy, 0, duration_s=3, fs=10_000, electrode="surface"),
        surface=surface["accuracy"].iloc[0],
        **krishna(X, y, groups),
    )
