"""The three decomposers and two peers, with and without ground truth."""

import time
from functools import partial
from itertools import pairwise, product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from _common import DATA, PAGES, additions, laplacian, mendeley, n2001, r00108, table, write_page
from _hard_signals import drifts, mixtures, simulations
from scipy.optimize import linear_sum_assignment
from scipy.signal import correlate

from skmuap import Recording
from skmuap.datasets import make_recording
from skmuap.decomposition import ClusterDecomposer, FuzzyDecomposer, TemplateDecomposer
from skmuap.feature_extraction import measure_units
from skmuap.io import read_annotations, read_recording
from skmuap.metrics import compare_decompositions
from skmuap.preprocessing import EMGFilter
from skmuap.unit_selection import NearUnitSelector

KINDS = (TemplateDecomposer, FuzzyDecomposer, ClusterDecomposer)
EFFORTS = ("quick", "standard", "thorough", "exhaustive")
DEVIATIONS = ("little", "moderate", "great")
CYPRUS = {
    "NOR": ("9.6 ± 1.0", 370, "2.6"),
    "MYO": ("7.2 ± 1.4", 240, "2.7"),
    "ALS": ("13.4 ± 1.6", 830, "4.0"),
}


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
    real, reference, rows = [(*r00108(), None)], simulations("decomposition"), {}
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


def hard_cases():
    cases = {f"R00108: {name.lower()}": own for name, own in drifts().items()}
    cases["18 sums of three N2001 recordings"] = mixtures()
    cases["Five crowded or jittery simulations"] = simulations("hard")
    cases["The five earlier simulations"] = simulations("decomposition")
    for name, path_mm in {"still": 0, "0.3 mm": 0.3, "0.3 mm and back": [0, 0.3, 0]}.items():
        cases[f"Our simulations, needle {name}"] = [
            make_recording(label, needle_drift_mm=path_mm, return_active=True, random_state=seed)
            for seed, label in enumerate(("NOR", "MYO", "ALS") * 2, 2000)
        ]
    rows = {name: {} for name in cases}
    times = dict.fromkeys(EFFORTS, 0.0)
    for (name, own), effort in product(cases.items(), EFFORTS):
        step = TemplateDecomposer(effort=effort)
        step.transform_one(own[0][0].crop(0, 2))  # loads the compiled code
        start = time.perf_counter()
        found = {x: step.transform_one(x) for x, *_ in own}
        times[effort] += time.perf_counter() - start
        rows[name][effort], false = score(found.get, own)
        if own[0][2] is not None:
            rows[name][f"False units, {effort}"] = false
    rows["Time for all, over standard"] = {
        k: f"{v / times['standard']:.1f}" for k, v in times.items()
    }
    columns = [*EFFORTS, "False units, standard", "False units, exhaustive"]
    return table({name: {c: row.get(c) for c in columns} for name, row in rows.items()}, "`effort`")


def biceps(cohort):
    """Mean and SD over subjects of each subject's mean MUAP, as clinical studies report them."""
    found = TemplateDecomposer(n_jobs=-1).transform(EMGFilter().transform(cohort.data))
    wide = [units.with_templates(raw) for units, raw in zip(found, cohort.data, strict=True)]
    ways = {"25 ms, filtered": found, "60 ms, unfiltered": wide}
    ways["The same, near units"] = NearUnitSelector().transform(wide)
    rows = {}
    for way, results in ways.items():
        keys = list(zip(cohort.target, cohort.groups, strict=True))
        units = pd.concat(list(map(measure_units, results)), keys=keys)
        for label, own in units.groupby(level=0):
            means = own.groupby(level=1).mean()
            rows[f"{label}: {way}"] = {
                "Units": len(own),
                "Duration, ms": f"{means.duration_ms.mean():.1f} ± {means.duration_ms.std():.1f}",
                "Amplitude, µV": f"{means.amplitude_uv.mean():.0f}",
                "Phases": f"{means.phases.mean():.1f}",
                "Rise over 5 ms": (own.rise_time_ms > 5).sum(),
            }
    for label, figures in CYPRUS.items():
        names = ("Duration, ms", "Amplitude, µV", "Phases")
        rows[f"{label}: the other cohort"] = dict(zip(names, figures, strict=True))
    return table(dict(sorted(rows.items(), key=lambda row: row[0][:3], reverse=True)))


def peer(name, recording):
    return read_annotations(DATA / "decomposition" / "peers" / f"{recording.name}.{name}.csv")


def without_each_addition(kind, **more):
    steps = {f"`{name}={value}`": kind(**{name: value}) for name, value in additions(kind).items()}
    steps = {"Defaults": kind(), **steps, "`as_published()`": kind.as_published(), **more}
    return compare({name: step.decompose for name, step in steps.items()}, None)


def quality_and_accuracy(kind, cases):
    """Each found unit against the active unit that it resembles most, distant ones included."""
    pairs = []
    for recording, _, active in cases:
        found = kind(min_quality=0).decompose(recording)
        for train, quality in zip(found.firings, found.quality, strict=True):
            pairs.append((quality, compare_decompositions(active, [train])["accuracy"].max()))
    return pd.DataFrame(pairs, columns=["Quality", "True accuracy"])


def quality_against_accuracy(cases):
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.6), sharey=True, layout="constrained")
    rows, edges = {}, [0, 0.4, 0.6, 0.8, 0.9, 1]
    for kind, ax in zip(KINDS, axes, strict=True):
        units = quality_and_accuracy(kind, cases)
        title = f"{kind.__name__} (simulated)"
        units.plot.scatter("Quality", "True accuracy", s=8, alpha=0.5, title=title, ax=ax)
        ax.axvline(kind().min_quality, color="grey", ls=":")
        names = [f"{low} to {high}" for low, high in pairwise(edges)]
        bins = pd.cut(units["Quality"], edges, include_lowest=True, labels=names)
        means = units["True accuracy"].groupby(bins, observed=False).mean()
        rows[f"`{kind.__name__}`"] = {"Spearman": units.corr("spearman").iloc[0, 1], **means}
    figure.savefig(PAGES / "quality.png", dpi=80)
    return table(rows)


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
    explained = [units.energy_explained for units in whole if units.recording.usable_s > 1]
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
    methods = {f"`{kind.__name__}()`": kind().decompose for kind in KINDS}
    methods |= {f"`{k.__name__}.as_published()`": k.as_published().decompose for k in KINDS[1:]}
    methods |= {name: partial(peer, name.lower()) for name in ("EMGLAB", "MTLEMG")}
    anything = list(product(DEVIATIONS, ("weak", "moderate", "strong"), DEVIATIONS))
    no_rules = {
        "Defaults, all 27 rules accepting": FuzzyDecomposer(rules=anything),
        "As published, all 27 rules accepting": FuzzyDecomposer.as_published(rules=anything),
    }
    sets = {f"N2001 {label}": cohort.data[cohort.target == label] for label in cohort.target_names}
    sets["Mendeley"] = mendeley().data
    sets["PhysioNet"] = [read_recording(path) for path in sorted(DATA.glob("physionet/*.hea"))]
    surface, reference = laplacian()
    sets["Surface"] = [surface]
    write_page(
        "decomposition",
        comparison=compare(methods, own),
        hard=hard_cases(),
        biceps=biceps(cohort),
        surface=score(TemplateDecomposer().decompose, [(surface, reference, None)])[0],
        cluster=without_each_addition(ClusterDecomposer),
        fuzzy=without_each_addition(FuzzyDecomposer, **no_rules),
        quality=quality_against_accuracy(own + simulations("decomposition") + simulations("hard")),
        real=table({name: without_truth(recordings) for name, recordings in sets.items()}),
    )
