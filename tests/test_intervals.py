"""Scores, their intervals, and paired differences."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from scipy.stats import beta, binomtest, norm, t
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import balanced_accuracy_score, f1_score, roc_auc_score

from skmuap.model_selection import evaluate
from skmuap.model_selection._auc import auc_with_interval
from skmuap.model_selection._scores import Tally, difference_table, further_table, score_table


def cases(labels, is_right):
    labels = np.asarray(labels)
    said = np.where(is_right, labels, np.where(labels == "NOR", "ALS", "NOR"))
    return pd.DataFrame({"subject": range(len(labels)), "label": labels, "prediction": said})


@pytest.mark.parametrize(("right", "n"), [(6, 6), (4, 6), (0, 6), (21, 30)])
def test_a_sensitivitys_ends_are_quantiles_of_beta_distributions(right, n):
    table = score_table(cases(["ALS"] * n + ["NOR"] * 9, np.arange(n + 9) < right), "NOR")
    hits, misses = 2 / 3 * right + 1e-9, 2 / 3 * (n - right) + 1e-9
    ends = beta.ppf(0.025, hits, misses + 1 / 3), beta.ppf(0.975, hits + 1, misses)
    assert table.loc["sensitivity_ALS"].tolist()[:3] == pytest.approx([right / n, *ends], abs=0.025)


@pytest.mark.parametrize(("wins", "losses"), [(8, 0), (0, 8), (9, 2), (3, 3), (1, 0), (0, 0)])
def test_a_difference_per_subject_is_the_sign_test(wins, losses):
    labels, rank = np.resize(["NOR", "ALS", "MYO"], 22), np.arange(22)
    a, b = cases(labels, rank < 22 - losses), cases(labels, rank >= wins)
    difference, low, high, p = difference_table(Tally.of(a), Tally.of(b), "NOR").loc["accuracy"]
    exact = binomtest(wins, wins + losses).pvalue if wins + losses else 1
    assert p == pytest.approx(exact, rel=0.15)
    assert difference == pytest.approx((wins - losses) / 22) and low < difference < high
    assert (low > 0 or high < 0) == (exact < 0.05)


def test_two_models_that_always_agree_may_differ_by_the_binomial_bound():
    same = Tally.of(cases(["ALS"] * 6 + ["NOR"] * 16, True))
    table = difference_table(same, same, "NOR")
    for metric, n in {"accuracy": 22, "sensitivity_ALS": 6, "specificity": 16}.items():
        bound = 1 - 0.025 ** (1 / n)
        assert table.loc[metric].tolist() == pytest.approx([0, -bound, bound, 1], abs=0.01)


@pytest.mark.parametrize(("n_patients", "effect"), [(6, 1.5), (10, 0)])
def test_intervals_cover_what_the_fitted_model_scores_on_new_subjects(n_patients, effect):
    """With least squares, since so many runs of ``evaluate`` would be slow."""

    def draw(is_patient):
        X = np.repeat(rng.normal(size=(len(is_patient), 5)), 10, axis=0)
        X += rng.normal(size=X.shape) + np.outer(is_patient.repeat(10), [effect, 0, 0, 0, 0])
        return np.column_stack([X, np.ones(len(X))]), is_patient.repeat(10)

    def said(X, y, new):
        return new @ np.linalg.solve(X.T @ X, X.T @ (y - 0.5)) > 0

    rng, groups, covered = np.random.default_rng(0), np.arange(210) // 10, []
    new_X, new_y = draw(np.arange(1000) < 500)
    for _ in range(100):
        X, y = draw(np.arange(21) < n_patients)
        answers = [said(X[groups != g], y[groups != g], X[groups == g]) for g in range(21)]
        table = pd.DataFrame({"subject": groups, "label": y, "prediction": np.hstack(answers)})
        low, high = score_table(table, False).loc["balanced_accuracy", ["low", "high"]]
        covered.append(low <= np.mean(said(X, y, new_X) == new_y) <= high)
        assert high - low < 0.5
    assert np.mean(covered) >= 0.92


def three_classes():
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(18), [2, 3, 5] * 6)
    X = np.eye(3)[groups // 7] + rng.normal(0, 0.6, (len(groups), 3))
    return X.round(), np.array(["NOR", "MYO", "ALS"])[groups // 7], groups


def test_auc_and_f1_agree_with_scikit_learn():
    result = evaluate(LogisticRegression(), *three_classes(), cv=3)
    for level, table in {"recording": result.predictions, "subject": result.subjects}.items():
        y, scores = table["label"], result.further_scores.loc[level]
        auc = roc_auc_score(y, table.filter(like="probability_"), multi_class="ovr")
        f1 = f1_score(y, table["prediction"], average="macro")
        assert scores["score"].tolist() == pytest.approx([f1, auc])
        assert (scores["low"] < scores["score"]).all() and (scores["score"] <= scores["high"]).all()
        guess = f1_score(y, [y.mode()[0]] * len(y), average="macro")
        assert scores["majority"].tolist() == pytest.approx([guess, 0.5])
        assert result.to_dict()["further_scores"][level]["roc_auc"]["score"] == pytest.approx(auc)
    assert "ROC AUC" in repr(result)
    assert "ROC AUC" not in repr(evaluate(RidgeClassifier(), *three_classes(), cv=3))


@pytest.mark.parametrize("is_right", [True, False])
def test_the_ends_of_a_perfect_and_of_a_hopeless_auc(is_right):
    table = cases(["ALS", "NOR"] * 15, is_right)
    table[["probability_ALS", "probability_NOR"]] = pd.get_dummies(table["prediction"]) * 1.0
    end = 0.1 ** (1 / 30)  # so that all 30 subjects would be in order in one cohort of ten
    expected = [1, end, 1] if is_right else [0, 0, 1 - end]
    assert further_table(table).loc["roc_auc"].tolist()[:3] == pytest.approx(expected)


def ranked(shares, is_ill, subjects):
    table = cases(np.where(is_ill, "ALS", "NOR"), True).assign(subject=subjects)
    return table.assign(probability_ALS=shares, probability_NOR=1 - shares)


@pytest.mark.parametrize("seed", range(3))
def test_the_aucs_interval_is_delongs_from_all_pairs_with_subjects_as_clusters(seed):
    rng = np.random.default_rng(seed)
    subjects = np.repeat(np.arange(22), rng.integers(1, 6, 22))
    is_ill = subjects < 8
    shares = expit(is_ill + rng.normal(size=22)[subjects] + rng.normal(size=len(is_ill))).round(1)
    pairs = (np.sign(shares[is_ill, None] - shares[~is_ill]) + 1) / 2
    auc, variance = pairs.mean(), 0
    for placements, own in [(pairs.mean(1), subjects[is_ill]), (pairs.mean(0), subjects[~is_ill])]:
        sums = pd.Series(placements - auc).groupby(own).sum()  # Obuchowski (1997), equation 4
        variance += len(sums) / (len(sums) - 1) * (sums**2).sum() / len(own) ** 2
    reach = t.ppf(0.975, 20) * variance**0.5 / (auc * (1 - auc))
    further = np.interp(auc, [0.5, 0.75], [2, 1.5])
    expected = [auc, expit(logit(auc) - reach), expit(logit(auc) + reach * further)]
    found = further_table(ranked(shares, is_ill, subjects)).loc["roc_auc"].tolist()[:3]
    assert found == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("true", [0.9, 0.97, 0.995])
def test_the_aucs_interval_covers_and_is_narrow_with_22_subjects(true):
    rng, subjects = np.random.default_rng(0), np.repeat(np.arange(22), 10)
    is_ill, ends = subjects < 9, []
    for _ in range(300):
        values = 2 * norm.ppf(true) * is_ill + rng.normal(size=22)[subjects] + rng.normal(size=220)
        ends.append(auc_with_interval(ranked(expit(values), is_ill, subjects)))
    ends = pd.DataFrame(ends)
    assert (ends["low"].le(true) & ends["high"].ge(true)).mean() >= 0.92
    assert (ends["high"] - ends["low"]).mean() <= 0.3


def test_a_class_of_one_subject_says_nothing_of_the_auc():
    table = ranked(np.linspace(0.9, 0.1, 6), np.arange(6) < 2, [0, 0, 1, 2, 3, 4])
    assert auc_with_interval(table) == pytest.approx({"score": 1, "low": 0, "high": 1})


def test_normal_against_abnormal_merges_the_answers_of_three_classes():
    result = evaluate(LogisticRegression(), *three_classes(), cv=3)
    merged, table = result.normal_against_abnormal(), result.predictions
    is_ill, is_said_ill = table["label"] != "NOR", table["prediction"] != "NOR"
    assert merged.balanced_accuracy == pytest.approx(balanced_accuracy_score(is_ill, is_said_ill))
    auc = merged.further_scores.loc[("recording", "roc_auc"), "score"]
    assert auc == pytest.approx(roc_auc_score(is_ill, -table["probability_NOR"]))
    assert (merged.normal_label, list(merged.classes)) == ("NOR", ["NOR", "abnormal"])
    assert np.allclose(merged.predictions["probability_abnormal"], 1 - table["probability_NOR"])
    assert "Normal or not, per subject" in result.details()
    assert "Normal or not" not in merged.details()
    written = result.to_dict()["normal_against_abnormal"]["recording"]["balanced_accuracy"]
    assert written["score"] == merged.balanced_accuracy
    X, y, groups = three_classes()
    with pytest.raises(ValueError, match="normal_label"):
        evaluate(RidgeClassifier(), X, np.char.add(y, "x"), groups, cv=3).normal_against_abnormal()
