"""Whether intervals cover, and p-values keep their rate, on simulated features."""

import warnings

import numpy as np
from _common import n2001, seconds, table, write_page
from joblib import Parallel, delayed
from sklearn.linear_model import LogisticRegression

import skmuap
from skmuap.model_selection import compare, evaluate, permutation_test
from skmuap.pipeline import make_diagnosis_pipeline

N_COHORTS, N_RECORDINGS, N_FEATURES = 300, 10, 5
METRIC = "recording", "balanced_accuracy"


def simulate(n_subjects, effect, seed, n_recordings=N_RECORDINGS):
    rng, groups = np.random.default_rng(seed), np.repeat(np.arange(n_subjects), n_recordings)
    X = rng.normal(size=(n_subjects, N_FEATURES))[groups]
    X += rng.normal(size=X.shape)
    X[:, 0] += effect * (groups % 2)
    return X, np.array(["NOR", "ALS"])[groups % 2], groups


def one_cohort(n_subjects, effect, seed):
    """The intervals of a score and of a difference, and what the fitted models truly score."""
    X, y, groups = simulate(n_subjects, effect, seed)
    new_X, new_y, _ = simulate(4000, effect, 10**6 + seed, 1)
    columns = slice(None), slice(1, None)
    a, b = (evaluate(LogisticRegression(), X[:, own], y, groups) for own in columns)
    true_a, true_b = (
        LogisticRegression().fit(X[:, own], y).score(new_X[:, own], new_y) for own in columns
    )
    score, difference = a.scores.loc[METRIC].iloc[:3], compare(a, b).loc[METRIC].iloc[:3]
    return [*score, true_a], [*difference, true_a - true_b]


def coverage(rows):
    value, low, high, true = np.transpose(rows)
    mean, own = (np.mean((low <= x) & (x <= high)) for x in (value.mean(), true))
    return {
        "Covers the mean": f"{mean:.0%}",
        "Covers its own": f"{own:.0%}",
        "Width": f"{np.mean(high - low):.2f}",
    }


def null_p_value(seed):
    data = simulate(20, 0, seed)
    return permutation_test(
        LogisticRegression(), *data, n_permutations=19, cv=4, progress=False
    ).p_value


def permutation_cost():
    cohort = n2001()
    study = make_diagnosis_pipeline(), cohort.data, cohort.target, cohort.groups
    skmuap.clear_cache()
    once = seconds(evaluate, *study)
    skmuap.clear_cache()
    return seconds(permutation_test, *study, n_permutations=200) / once


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    scores, differences = {}, {}
    for n_subjects in (12, 20, 60):
        for kind, effect in {"no effect": 0, "an effect": 1.5}.items():
            runs = Parallel(-1)(
                delayed(one_cohort)(n_subjects, effect, s) for s in range(N_COHORTS)
            )
            name = f"{n_subjects} subjects, {kind}"
            scores[name], differences[name] = map(coverage, zip(*runs, strict=True))
    p = np.array(Parallel(-1)(delayed(null_p_value)(seed) for seed in range(400)))
    write_page(
        "intervals",
        scores=table(scores, "`evaluate`"),
        differences=table(differences, "`compare`"),
        at_5=np.mean(p <= 0.05),
        at_20=np.mean(p <= 0.2),
        cost=permutation_cost(),
    )
