"""The three decomposers and two peers, with and without ground truth."""

from functools import partial
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from _common import AS_PRINTED, DATA, PAGES, laplacian, mendeley, n2001, r00108, table, write_page
from scipy.optimize import linear_sum_assignment
from scipy.signal import correlate

from skmuap import Recording
from skmuap.datasets import make_recording
from skmuap.decomposition import ClusterDecomposer, FuzzyDecomposer, TemplateDecomposer
from skmuap.io import read_annotations, read_recording
from skmuap.metrics import compare_decompositions
from skmuap.preprocessing import EMGFilter
from skmuap.segmentation import PeakSegmenter


def reference_simulations():
    return [
        (
            read_recording(path),
            *(read_annotations(path.with_suffix(f".{kind}.csv")) for kind in ("truth", "active")),
        )
        for path in sorted(DATA.glob("decomposition/*_a.hea"))
    ]


def own_simulations():
    conditions = product(("NOR", "MYO", "ALS"), (0.03, 0.08, 0.2), range(4))
    return [
        make_recording(label, force=force, return_active=True, random_state=1000 + seed)
        for seed, (label, force, _) in enumerate(conditions)
    ]


def score(decompose, cases):
    tables = [
        compare_decompositions(truth, decompose(x), active=active) for x, truth, active in cases
    ]
    false, found = np.sum(
        [(len(t.attrs["false_units"]), t.attrs["n_found"]) for t in tables], axis=0
    )
    return pd.concat([t["accuracy"] for t in tables]).mean(), f"{false} of {found}"


def compare(methods, own):
    real, reference, rows = [(*r00108(), None)], reference_simulations(), {}
    for name, decompose in methods.items():
        columns = ("Five simulations", "False units")
        rows[name] = {
            "R00108": score(decompose, real)[0],
            **dict(zip(columns, score(decompose, reference), strict=True)),
        }
        if name.startswith("`") and own:
            rows[name] |= dict(
                zip(("Our simulations", "False units there"), score(decompose, own), strict=True)
            )
    return table(rows)


def peer(name, recording):
    return read_annotations(DATA / "decomposition" / "peers" / f"{recording.name}.{name}.csv")


def after_peaks(decomposer, recording):
    return decomposer.decompose(PeakSegmenter().transform(EMGFilter().transform([recording]))[0])


def quality_against_accuracy(cases):
    """Each found unit against the active unit that it resembles most, distant ones included."""
    pairs = []
    for recording, _, active in cases:
        found = TemplateDecomposer(min_quality=0).decompose(recording)
        for train, quality in zip(found.firings, found.quality, strict=True):
            pairs.append((quality, compare_decompositions(active, [train])["accuracy"].max()))
    units = pd.DataFrame(pairs, columns=["Quality", "True accuracy"])
    ax = units.plot.scatter(
        "Quality", "True accuracy", s=8, alpha=0.5, figsize=(4.5, 4), title="Simulated units"
    )
    ax.axvline(TemplateDecomposer().min_quality, color="grey", ls=":")
    plt.savefig(PAGES / "quality.png", dpi=80, bbox_inches="tight")
    bins = pd.cut(
        units["Quality"],
        [0, 0.4, 0.6, 0.8, 0.9, 1],
        include_lowest=True,
        labels=["0 to 0.4", "0.4 to 0.6", "0.6 to 0.8", "0.8 to 0.9", "0.9 to 1"],
    )
    rows = {
        name: {"Units": len(own), "Mean true accuracy": own.mean()}
        for name, own in units["True accuracy"].groupby(bins, observed=True)
    }
    return {"quality": table(rows, "Quality"), "spearman": units.corr("spearman").iloc[0, 1]}


def halves(recording):
    middle = recording.n_samples // 2
    return [Recording(part, recording.fs) for part in np.split(recording.signal, [middle])]


def n_shared_units(first, second):
    """Units whose templates, at their best lag, differ by under a fifth of their mean energy."""
    distances = np.ones((first.n_units, second.n_units))
    for (i, a), (j, b) in product(enumerate(first.templates), enumerate(second.templates)):
        distances[i, j] = 2 - 4 * correlate(a, b).max() / (a @ a + b @ b)
    return (distances[linear_sum_assignment(np.minimum(distances, 0.2))] < 0.2).sum()


def without_truth(recordings):
    def decompose(X):
        return TemplateDecomposer(n_jobs=-1).transform(EMGFilter().transform(X))

    whole = decompose(recordings)
    parts = decompose([half for recording in recordings for half in halves(recording)])
    shared = sum(n_shared_units(*pair) for pair in parts.reshape(-1, 2))
    intervals = np.concatenate(
        [[], *(np.diff(train) for units in whole for train in units.firings)]
    )
    explained = [
        1 - units.residual.var() / units.recording.signal.var()
        for units in whole
        if units.recording.usable_s > 1
    ]
    return {
        "Recordings": len(whole),
        "With no unit": sum(units.n_units == 0 for units in whole),
        "Median units": f"{np.median([units.n_units for units in whole]):g}",
        "Halves agree": 2 * shared / max(1, sum(units.n_units for units in parts)),
        "Intervals under 20 ms": np.mean(intervals < 0.02),
        "Median energy explained": np.median(explained),
    }


if __name__ == "__main__":
    own, cohort = own_simulations(), n2001()
    methods = {
        f"`{kind.__name__}()`": kind().decompose
        for kind in (TemplateDecomposer, FuzzyDecomposer, ClusterDecomposer)
    }
    methods |= {name: partial(peer, name.lower()) for name in ("EMGLAB", "MTLEMG")}
    options = {
        "Defaults": {},
        **{f"`{k}={v}`": {k: v} for k, v in AS_PRINTED.items()},
        "As printed": AS_PRINTED,
    }
    sets = {f"N2001 {label}": cohort.data[cohort.target == label] for label in cohort.target_names}
    sets["Mendeley"] = mendeley().data
    sets["PhysioNet"] = [read_recording(path) for path in sorted(DATA.glob("physionet/*.hea"))]
    surface, reference = laplacian()
    sets["Surface"] = [surface]
    write_page(
        "decomposition",
        comparison=compare(methods, own),
        surface=score(TemplateDecomposer().decompose, [(surface, reference, None)])[0],
        options=compare(
            {name: partial(after_peaks, ClusterDecomposer(**o)) for name, o in options.items()},
            None,
        ),
        **quality_against_accuracy(own + reference_simulations()),
        real=table({name: without_truth(recordings) for name, recordings in sets.items()}),
    )
