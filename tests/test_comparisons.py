"""The permutation test of two models, and the table of many."""

import csv
import io
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from feature_tables import make_table
from scipy import stats
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from sklearn.naive_bayes import GaussianNB

from skmuap.model_selection import compare, compare_models, evaluate
from skmuap.model_selection._comparison import _holm
from skmuap.model_selection._swaps import _test, swap_table

X, Y, GROUPS = make_table(n_subjects=9, effect=2.5)
AWKWARD = r"=k_1 & 50% | <b>\x"


@pytest.fixture(scope="module")
def results():
    columns = {"all": [0, 1, 2, 3], AWKWARD: [2, 3], "one": [0]}
    return {k: evaluate(GaussianNB(), X[:, own], Y, GROUPS, cv=3) for k, own in columns.items()}


@pytest.mark.slow
def test_the_p_values_are_those_of_every_swap_scored_by_scikit_learn(results):
    a, b = (results[name].predictions for name in ("all", "one"))
    ranks = [own.filter(like="probability").rank().to_numpy() for own in (a, b)]
    is_own, differences = Y[:, None] == np.unique(Y), []
    for swaps in product([False, True], repeat=9):
        is_swapped = np.array(swaps)[GROUPS]
        scores = [
            [
                balanced_accuracy_score(Y, np.where(own, b["prediction"], a["prediction"])),
                roc_auc_score(is_own, np.where(own[:, None], ranks[1], ranks[0])),
            ]
            for own in (is_swapped, ~is_swapped)
        ]
        differences.append(np.subtract(*scores))
    found = compare(results["all"], results["one"], test="permutation").loc["recording"]
    found = found.loc[["balanced_accuracy", "roc_auc"]]
    assert found["difference"].tolist() == pytest.approx(differences[0])
    as_far = np.abs(differences) >= np.abs(differences[0]) - 1e-9
    assert found["p_value"].tolist() == pytest.approx(as_far.mean(axis=0))


@pytest.mark.parametrize(("wins", "losses", "error"), [(16, 4, 1e-9), (0, 7, 1e-9), (20, 10, 0.01)])
def test_per_subject_it_is_the_sign_test(wins, losses, error):
    labels, rank = np.resize(["NOR", "ALS"], 40), np.arange(40)
    a, b = (
        pd.DataFrame({"subject": rank, "label": labels, "prediction": np.where(own, labels, "?")})
        for own in (rank < wins, (rank >= wins) & (rank < wins + losses))
    )
    row = swap_table(a, b, "NOR").loc["accuracy"]
    assert row["p_value"] == pytest.approx(stats.binomtest(wins, wins + losses).pvalue, abs=error)
    assert row["low"] < row["difference"] == pytest.approx((wins - losses) / 40)


@pytest.mark.parametrize("seed", range(3))
def test_the_interval_ends_where_scipys_test_starts_to_reject(seed):
    rng = np.random.default_rng(seed)
    weights = rng.dirichlet([5] * 9)
    parts = weights * rng.uniform(-0.3, 0.6, 9)
    found = _test(parts, weights)

    def p_value(shift):
        return stats.permutation_test(
            [parts - shift * weights], np.sum, permutation_type="samples"
        ).pvalue

    assert found["p_value"] == pytest.approx(p_value(0))
    assert p_value(found["low"] - 1e-6) <= 0.05 < p_value(found["low"] + 1e-6)
    assert p_value(found["high"] + 1e-6) <= 0.05 < p_value(found["high"] - 1e-6)


def test_equal_models_do_not_differ_and_few_subjects_bound_nothing(results):
    table = compare(results["all"], results["all"], test="permutation")
    assert table.loc["recording", "roc_auc"].tolist() == pytest.approx([0, 0, 0, 1])
    assert table.loc["subject", "specificity"].tolist() == [0, -1, 1, 1]
    with pytest.raises(ValueError, match="permutation"):
        compare(results["all"], results["all"], test="t")


def test_holms_adjustment_by_hand():
    assert _holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert _holm(np.array([0.6, 0.7])).tolist() == [1, 1]


@pytest.mark.parametrize(("test", "level"), [("gaffke", "recording"), ("permutation", "subject")])
def test_the_table_has_the_numbers_of_compare(results, test, level):
    table = compare_models(results, reference="one", test=test, level=level, also=["roc_auc"]).table
    pair = compare(results["all"], results["one"], test=test).loc[level, "balanced_accuracy"]
    own = results["all"].scores.loc[level, "balanced_accuracy"]
    assert table.loc["all"].tolist()[:7] == [*own[:3], *pair]
    assert (
        table.loc["all", "roc_auc"] == results["all"].further_scores.loc[level, "roc_auc"]["score"]
    )
    assert table["p_adjusted"].min() == min(2 * table["p_value"].min(), 1)
    assert table.loc["one", "difference":"p_adjusted"].isna().all()


def test_names_stay_text_in_every_format(results, tmp_path):
    simulated = {name: replace(own, simulated=True) for name, own in results.items()}
    table = compare_models(simulated, test="permutation", metric="roc_auc")
    latex, markdown = table.to_latex(tmp_path / "t.tex"), table.to_markdown()
    assert r"=k\_1 \& 50\% \textbar{} \textless{}b\textgreater{}\textbackslash{}x &" in latex
    assert r"| =k_1 \& 50% \| \<b\>\\x |" in markdown and "| ROC AUC |" in markdown
    assert (tmp_path / "t.tex").read_text(encoding="utf-8") == latex
    assert all(
        "simulated" in text and "reference" in text for text in (latex, markdown, repr(table))
    )
    assert "Holm's, for 2 comparisons. Under cross-validation" in table.caption
    assert "Differences in ROC AUC are from all." in table.caption
    row = list(csv.DictReader(io.StringIO(table.to_csv())))[1]
    assert (row["model"], row["simulated"]) == (f"'{AWKWARD}", "True")
    assert float(row["roc_auc"]) == table.table.loc[AWKWARD, "score"]
    assert f"{float(row['difference']):+.3f} ({float(row['difference_low']):+.2f} to" in markdown


def test_what_cannot_share_a_table_is_refused(results):
    other = evaluate(GaussianNB(), X, Y, GROUPS, cv=3, random_state=2)
    fewer = evaluate(GaussianNB(), X[1:], Y[1:], GROUPS[1:], cv=3)
    for given, options, cause in [
        (results | {"new": other}, {"test": "permutation"}, "new and all .* different folds"),
        ({"new": fewer} | results, {}, "all and new: .* other numbers of recordings"),
        (results, {"metric": "roc_auc"}, "test='permutation'"),
        (list(results.values()), {}, "dict of two or more"),
    ]:
        with pytest.raises(ValueError, match=cause):
            compare_models(given, **options)


def test_a_repeated_evaluation_is_compared_with_a_single_one(results):
    repeated = evaluate(GaussianNB(), X, Y, GROUPS, cv=3, n_repeats=2)
    expected = repeated.scores["score"] - results["one"].scores["score"]
    assert compare(repeated, results["one"])["difference"].tolist() == pytest.approx(list(expected))


def test_only_a_tiny_p_value_is_written_as_a_bound(results):
    comparison = compare_models(results)
    comparison.table.loc["one", ["p_value", "p_adjusted"]] = 0.0007, 0.0014
    assert "< 0.001 | 0.001 |" in comparison.to_markdown()
