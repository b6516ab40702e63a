"""Whether the intervals of the AUC and of a user's metric cover, and how the two tests behave."""

import warnings
from itertools import product

import numpy as np
from _common import table, write_page
from intervals import LEVELS, N_RECORDINGS, simulate
from joblib import Parallel, delayed
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import cohen_kappa_score, roc_auc_score
from sklearn.neighbors import KNeighborsClassifier

from skmuap.model_selection import compare, evaluate, evaluate_fitted

N_COHORTS, N_FOR_KAPPA = 200, 100
DESIGNS = [
    ("logistic", LogisticRegression(), (11, 11)),
    ("logistic", LogisticRegression(), (9, 7, 6)),
    ("5-NN", KNeighborsClassifier(), (9, 7, 6)),
    ("logistic", LogisticRegression(), (43, 17)),
]
EFFECTS = 0, 1.5, 2.5, 4


def true_aucs(model, X, y):
    shares = model.predict_proba(X)
    pooled = shares.reshape(-1, N_RECORDINGS, shares.shape[1]).mean(axis=1)
    pairs = (shares, y), (pooled, y[::N_RECORDINGS])
    return [roc_auc_score(true[:, None] == model.classes_, own) for own, true in pairs]


def new_subjects(sizes, effect, seed):
    return simulate([30 * size for size in sizes], effect, 10**6 + seed)[:2]


def auc_intervals(model, sizes, effect, seed):
    warnings.simplefilter("ignore")
    X, y, groups = simulate(sizes, effect, seed)
    scores = evaluate(model, X, y, groups).further_scores
    truths = true_aucs(clone(model).fit(X, y), *new_subjects(sizes, effect, seed))
    ends = (scores.loc[level, "roc_auc"][["low", "high"]] for level in LEVELS)
    return [[*own, true] for own, true in zip(ends, truths, strict=True)]


def kappa_interval(model, sizes, effect, seed):
    warnings.simplefilter("ignore")
    X, y, groups = simulate(sizes, effect, seed)
    scores = evaluate(model, X, y, groups, scoring={"kappa": cohen_kappa_score}).further_scores
    new_X, new_y = new_subjects(sizes, effect, seed)
    true = cohen_kappa_score(new_y, clone(model).fit(X, y).predict(new_X))
    return [*scores.loc["recording", "kappa"][["low", "high"]], true]


def p_values(model, sizes, effects, seed):
    """Two models on independent features, which are equally good if their effects are equal."""
    warnings.simplefilter("ignore")
    a, b = (
        evaluate(model, *simulate(sizes, effect, 2 * seed + side))
        for side, effect in enumerate(effects)
    )
    return three_p_values(a, b)


def p_values_of_a_fitted_model(model, sizes, effect, seed):
    """One model on two independent sets of features, so that there is no luck of training."""
    warnings.simplefilter("ignore")
    fitted = clone(model).fit(*simulate(sizes, effect, 10**6 + seed)[:2])
    a, b = (evaluate_fitted(fitted, *simulate(sizes, effect, 2 * seed + side)) for side in (0, 1))
    return three_p_values(a, b)


def three_p_values(a, b):
    gaffke, swapped = (
        compare(a, b, test=test).loc["recording", "p_value"] for test in ("gaffke", "permutation")
    )
    return gaffke["balanced_accuracy"], swapped["balanced_accuracy"], swapped["roc_auc"]


def over_cohorts(function, *arguments, n_cohorts=N_COHORTS):
    return np.array(Parallel(-1)(delayed(function)(*arguments, seed) for seed in range(n_cohorts)))


def coverage(rows):
    low, high, true = rows.T
    covered = np.mean((low <= true) & (true <= high))
    return {
        "True": f"{true.mean():.2f}",
        "Covered": f"{covered:.0%}",
        "Width": f"{np.mean(high - low):.2f}",
    }


def title(name, sizes):
    return f"{' + '.join(map(str, sizes))}, {name}"


def rates(p_values):
    headings = "Gaffke", "Permutation", "Permutation, AUC"
    shares = (p_values <= 0.05).mean(axis=0)
    return {heading: f"{share:.1%}" for heading, share in zip(headings, shares, strict=True)}


def auc_rows():
    rows = {}
    for (name, model, sizes), effect in product(DESIGNS, EFFECTS):
        by_level = over_cohorts(auc_intervals, model, sizes, effect).swapaxes(0, 1)
        rows[f"{title(name, sizes)}, {effect}"] = {
            f"{heading}, per {level}": cell
            for level, own in zip(LEVELS, by_level, strict=True)
            for heading, cell in coverage(own).items()
        }
    return rows


def fitted_rows():
    name, model, sizes = DESIGNS[1]
    found = over_cohorts(p_values_of_a_fitted_model, model, sizes, 1.5)
    return {f"{title(name, sizes)} fitted beforehand, 1.5 and 1.5": rates(found)}


if __name__ == "__main__":
    aucs, tests, kappas = auc_rows(), fitted_rows(), {}
    for (name, model, sizes), effects in product(DESIGNS[1:], [(0, 0), (1.5, 1.5), (2, 1)]):
        found = over_cohorts(p_values, model, sizes, effects)
        tests[f"{title(name, sizes)}, {effects[0]} and {effects[1]}"] = rates(found)
    for effect in (0, 1.5, 4):
        rows = over_cohorts(kappa_interval, *DESIGNS[1][1:], effect, n_cohorts=N_FOR_KAPPA)
        kappas[str(effect)] = coverage(rows)
    write_page(
        "comparisons",
        aucs=table(aucs, "Subjects, model and effect"),
        tests=table(tests, "Subjects, model and effects"),
        kappas=table(kappas, "Effect"),
    )
