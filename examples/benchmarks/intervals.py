"""Whether intervals cover, and p-values keep their rate, on simulated features."""

import warnings
from itertools import product

import numpy as np
from _common import n2001, seconds, table, write_page
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier

import skmuap
from skmuap.model_selection import compare, evaluate, permutation_test
from skmuap.pipeline import make_diagnosis_pipeline

N_COHORTS, N_RECORDINGS, N_FEATURES = 300, 10, 5
CLASSES = np.array(["NOR", "ALS", "MYO"])
LEVELS = "recording", "subject"
# The interval's weights were chosen on two classes and a logistic regression. The rest checks them.
DESIGNS = {
    "logistic": (LogisticRegression(), [(6, 6), (8, 4), (11, 10), (15, 6), (30, 30), (43, 17)]),
    "5-NN": (KNeighborsClassifier(), [(4, 4, 4), (9, 6, 6), (20, 20, 20)]),
}


def simulate(sizes, effect, seed):
    rng, groups = np.random.default_rng(seed), np.repeat(np.arange(sum(sizes)), N_RECORDINGS)
    codes = np.repeat(np.arange(len(sizes)), sizes)[groups]
    X = rng.normal(size=(sum(sizes), N_FEATURES))[groups]
    X += rng.normal(size=X.shape)
    X[:, 0] += effect * np.array([0, 1, -1])[codes]
    return X, CLASSES[codes], groups


def true_scores(model, X, y):
    """Balanced accuracy per recording and per subject, on classes of equal size."""
    shares = model.predict_proba(X)
    pooled = shares.reshape(-1, N_RECORDINGS, shares.shape[1]).mean(axis=1)
    pairs = (shares, y), (pooled, y[::N_RECORDINGS])
    return np.array([np.mean(model.classes_[own.argmax(axis=1)] == true) for own, true in pairs])


def one_cohort(model, sizes, effect, seed):
    """For both scores and one difference: the estimate, its interval, and the truth."""
    warnings.simplefilter("ignore")
    X, y, groups = simulate(sizes, effect, seed)
    new_X, new_y, _ = simulate([400] * len(sizes), effect, 10**6 + seed)
    columns = slice(None), slice(1, None)
    a, b = (evaluate(model, X[:, own], y, groups) for own in columns)
    true_a, true_b = (
        true_scores(clone(model).fit(X[:, own], y), new_X[:, own], new_y) for own in columns
    )
    rows = [a.scores.loc[level, "balanced_accuracy"] for level in LEVELS]
    rows.append(compare(a, b).loc["recording", "balanced_accuracy"])
    truths = [*true_a, true_a[0] - true_b[0]]
    return [[*row.iloc[:3], true] for row, true in zip(rows, truths, strict=True)]


def coverage(rows):
    value, low, high, true = np.transpose(rows)
    own, mean = (np.mean((low <= x) & (x <= high)) for x in (true, value.mean()))
    return f"{own:.0%} ({mean:.0%}), {np.mean(high - low):.2f}"


def coverages():
    rows, headings = {}, ["Per recording", "Per subject", "`compare`, per recording"]
    for name, (model, cohorts) in DESIGNS.items():
        for sizes, effect in product(cohorts, (0, 1.5)):
            runs = Parallel(-1)(
                delayed(one_cohort)(model, sizes, effect, seed) for seed in range(N_COHORTS)
            )
            title = f"{' + '.join(map(str, sizes))}, {name}, {'an' if effect else 'no'} effect"
            rows[title] = dict(zip(headings, map(coverage, np.swapaxes(runs, 0, 1)), strict=True))
            print(title, rows[title], flush=True)
    return rows


def null_p_value(seed):
    data = simulate((10, 10), 0, seed)
    return permutation_test(
        LogisticRegression(), *data, n_permutations=19, cv=4, progress=False
    ).p_value


def permutation_cost():
    cohort = n2001()
    study = make_diagnosis_pipeline(version="0.3"), cohort.data, cohort.target, cohort.groups
    study[0].fit(cohort.data[::20], cohort.target[::20])  # Numba compiles on first use
    skmuap.clear_cache()
    once = seconds(evaluate, *study)
    skmuap.clear_cache()
    return seconds(permutation_test, *study, n_permutations=200) / once


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rows = coverages()
    p = np.array(Parallel(-1)(delayed(null_p_value)(seed) for seed in range(400)))
    write_page(
        "intervals",
        coverage=table(rows, "Subjects and model"),
        at_5=np.mean(p <= 0.05),
        at_20=np.mean(p <= 0.2),
        cost=permutation_cost(),
    )
