"""Our safeguards hold inside other people's estimators, or say that they do not."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin, clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import (
    BaggingClassifier,
    ExtraTreesClassifier,
    StackingClassifier,
    VotingClassifier,
)
from sklearn.feature_selection import SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GridSearchCV,
    KFold,
    PredefinedSplit,
    StratifiedGroupKFold,
    TunedThresholdClassifierCV,
    cross_val_predict,
)
from sklearn.multiclass import OneVsOneClassifier, OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVC

from skmuap import FeatureExtractor, Recording
from skmuap.exceptions import LeakageWarning, UnfamiliarWarning
from skmuap.familiarity import CheckedFeatures, adapt_to_controls, check_familiarity
from skmuap.familiarity._experience import Verdict
from skmuap.familiarity._judging import _joint
from skmuap.model_selection import (
    evaluate,
    explain,
    fit_by_subject,
    permutation_test,
    predict_subjects,
)
from skmuap.pipeline import make_diagnosis_pipeline

pytestmark = pytest.mark.shares_cache
GROUPS = np.arange(64) // 2
Y = np.array(["NOR", "ALS"])[GROUPS % 2]
rng = np.random.default_rng(0)
SIZES = rng.uniform(200, 400, 32)[GROUPS] + 100 * (Y == "ALS")
X = [
    Recording(rng.normal(0, size, 600), 2000, metadata={"subject": g})
    for size, g in zip(SIZES, GROUPS, strict=True)
]
LOUD = [x.with_signal(30 * x.signal) for x in X[:2]]
TABLE = rng.normal(size=(32, 4))[GROUPS] + rng.normal(size=(64, 4)) + 1.5 * (Y == "ALS")[:, None]
ARRIVALS = []


class Size(FeatureExtractor):
    cache_version = 1

    def feature_names(self):
        return ["size"]

    def transform_one(self, recording):
        return [np.log(recording.signal.std())]


class Spy(TransformerMixin, BaseEstimator):
    """Notes whether each recording came with its own subject."""

    __metadata_request__fit = {"groups": True}

    def fit(self, X, y=None, groups=None):
        own = [x.metadata["subject"] for x in X]
        assert groups is None or list(groups) == own
        ARRIVALS.append(groups is not None)
        return self

    def transform(self, X):
        return X


class Own(ClassifierMixin, BaseEstimator):
    """A user's wrapper, which knows nothing of metadata and keeps its copy in a private dict."""

    def __init__(self, base):
        self.base = base

    def fit(self, X, y):
        self._models = {"only": clone(self.base).fit(X, y)}
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X):
        return self._models["only"].predict_proba(X)

    def predict(self, X):
        return self.classes_[self.predict_proba(X).argmax(axis=1)]


class Sealed(Own):
    """It keeps its copy where nothing can look."""

    def fit(self, X, y):
        self.sealed_ = pickle.dumps(clone(self.base).fit(X, y))
        self.classes_ = np.unique(y)
        return self

    def predict_proba(self, X):
        return pickle.loads(self.sealed_).predict_proba(X)


class Building(Own):
    """Its ``base`` is a function, so there is nothing to see before the fit."""

    def fit(self, X, y):
        self._models = {"only": self.base().fit(X, y)}
        self.classes_ = np.unique(y)
        return self


class Halves:
    """Whole subjects, which lie in pairs of rows, so that scikit-learn needs no groups for them."""

    def split(self, X, y=None, groups=None):
        return PredefinedSplit(np.arange(len(y)) // 4 % 2).split()

    def get_n_splits(self, X=None, y=None, groups=None):
        return 2


def checked():
    return make_pipeline(
        Spy(), CheckedFeatures([("a", Size())]), StandardScaler(), LogisticRegression()
    )


WRAPPERS = {
    "pipeline": lambda model: Pipeline([("nothing", "passthrough"), ("model", model)]),
    "voting": lambda model: VotingClassifier([("a", model), ("b", checked())], voting="soft"),
    "one against rest": OneVsRestClassifier,
    "fixed threshold": lambda model: FixedThresholdClassifier(model, threshold=0.4),
    "calibrated": lambda model: CalibratedClassifierCV(model, cv=Halves()),
    "tuned threshold": lambda model: TunedThresholdClassifierCV(model, cv=Halves(), thresholds=5),
    "stacking": lambda model: StackingClassifier([("a", model)], LogisticRegression(), cv=Halves()),
    "search": lambda model: GridSearchCV(model, {}, cv=Halves(), error_score="raise"),
    "own": Own,
    "sealed": Sealed,
}


def nested(seed):
    """Each wrapper is outermost in turn, around up to two others. At most two of them split."""
    rng, names = np.random.default_rng(seed), list(WRAPPERS)
    chosen = [*rng.choice(names, rng.integers(3)), names[seed % len(names)]]
    model = checked()
    for name in chosen[sum(name in names[4:8] for name in chosen) > 2 :]:
        model = WRAPPERS[name](model)
    return model, chosen


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(s, marks=pytest.mark.slow) for s in range(10, 40))]
)
def test_wrappers_nested_at_random(seed):
    model, names = nested(seed)
    folds = list(PredefinedSplit(GROUPS // 2 % 4).split())
    with (
        sklearn.config_context(enable_metadata_routing=seed % 3 == 1),
        warnings.catch_warnings(action="ignore"),
    ):
        ARRIVALS.clear()
        result = evaluate(model, X, Y, GROUPS, cv=folds)
        is_told = any("cannot reach" in text and "(Spy)" in text for text in result.cautions)
        assert ARRIVALS and all(ARRIVALS) != is_told
        assert not is_told or {"own", "sealed", "stacking"} & set(names)
        fitted = fit_by_subject(model, X, Y, GROUPS)
    with warnings.catch_warnings(action="ignore"):
        assert result.predictions["prediction"].tolist() == list(
            cross_val_predict(model, X, Y, cv=folds)
        )
        answers = predict_subjects(fitted, [*LOUD, *X[10:12]], list("aabb"))["answer"]
    assert answers["a"] == "unfamiliar, so no answer" != answers["b"]


def test_the_subjects_reach_a_column_with_routing_off():
    table = pd.DataFrame({"age": GROUPS, "emg": X})
    columns = ColumnTransformer([("age", StandardScaler(), ["age"]), ("emg", checked()[:2], "emg")])
    ARRIVALS.clear()
    with warnings.catch_warnings(action="error"):
        model = fit_by_subject(make_pipeline(columns, LogisticRegression()), table, Y, GROUPS)
    assert ARRIVALS == [True] and not sklearn.get_config()["enable_metadata_routing"]
    new = pd.DataFrame({"age": 1, "emg": [LOUD[0], X[10]]})
    assert check_familiarity(model, new)["familiar"].tolist() == [False, True]
    with pytest.warns(LeakageWarning, match=r"cannot reach columntransformer__emg__spy \(Spy\)"):
        weights = {"logisticregression__sample_weight": np.ones(64)}
        fit_by_subject(model, table, Y, GROUPS, params=weights)


def test_the_routing_that_we_turn_on_changes_no_number():
    """Under routing, a bag draws rows where it would otherwise weigh them."""
    bag = BaggingClassifier(ExtraTreesClassifier(2, min_samples_leaf=3), 3, random_state=0)
    model = OneVsRestClassifier(make_pipeline(Spy(), Size(), bag))
    ARRIVALS.clear()
    ours = fit_by_subject(model, X, Y, GROUPS)
    assert ARRIVALS == [True]
    assert_allclose(ours.predict_proba(X), model.fit(X, Y).predict_proba(X))


def test_steps_that_a_model_builds_in_its_fit_are_named():
    with pytest.warns(LeakageWarning, match=r"cannot reach .*\(Spy\)"):
        model = fit_by_subject(Building(checked), X, Y, GROUPS)
    assert not check_familiarity(model, LOUD)["familiar"].any()
    with pytest.warns(LeakageWarning, match=r"cv of .*\(GridSearchCV\)"):
        fit_by_subject(Building(lambda: GridSearchCV(SVC(), {})), TABLE, Y, GROUPS)


def test_a_model_that_hides_its_steps_is_said_to():
    unchecked = make_pipeline(Size(), LogisticRegression())
    row = predict_subjects(Sealed(unchecked).fit(X, Y), X[10:12]).iloc[0]
    assert row["familiar"] is None
    assert row["doubts"][0] == "cannot judge: skmuap cannot see into Sealed"
    assert "keeps no record" in check_familiarity(Own(unchecked).fit(X, Y), X[:1])["reason"][0]


class Preparing(Own):
    """It takes a table, and hands on larger signals, a few at a time."""

    def fit(self, X, y):
        return super().fit(self.prepared(X), y)

    def predict_proba(self, X):
        rows, predict = self.prepared(X), super().predict_proba
        return np.vstack([predict(rows[start : start + 3]) for start in range(0, len(rows), 3)])

    def prepared(self, X):
        return [x.with_signal(10 * x.signal) for x in X["emg"]]


def test_a_check_judges_what_its_wrapper_hands_it():
    model = Preparing(checked()).fit(pd.DataFrame({"emg": X, "age": 1}), Y)
    new = pd.DataFrame({"emg": [*X[10:13], LOUD[0], X[13]], "age": 1})
    table = predict_subjects(model, new, range(5))
    assert table["familiar"].tolist() == [True, True, True, False, True]


def test_raw_signals_stay_raw_where_another_step_reads_them_too():
    raw, ours = np.array([x.signal for x in X]), make_pipeline(Size(fs=2000), LogisticRegression())
    spread = FunctionTransformer(lambda rows: np.log(rows.std(axis=1, keepdims=True)))
    theirs = make_pipeline(spread, LogisticRegression())

    class Centring(Own):
        def fit(self, X, y):
            return super().fit(X - X.mean(axis=1, keepdims=True), y)

    for model in [
        make_pipeline(make_union(spread, Size(fs=2000)), LogisticRegression()),
        VotingClassifier([("a", ours), ("b", theirs)], voting="soft"),
        GridSearchCV(theirs, {"functiontransformer": [spread, Size(fs=2000)]}, cv=2),
        Centring(ours),
    ]:
        assert evaluate(model, raw, Y, GROUPS, cv=2).accuracy > 0.6
    assert "answer" in predict_subjects(OneVsRestClassifier(ours).fit(raw, Y), raw[:2])


def test_a_model_that_fails_under_routing_is_fitted_without():
    class Weighing(Own):
        def fit(self, X, y):
            weights = {"logisticregression__sample_weight": np.ones(len(y))}
            self._models, self.classes_ = (
                {"only": clone(self.base).fit(X, y, **weights)},
                np.unique(y),
            )
            return self

    other = Weighing(make_pipeline(Size(), LogisticRegression()))
    with pytest.warns(LeakageWarning, match="cannot reach"):
        model = fit_by_subject(VotingClassifier([("a", checked()), ("b", other)]), X, Y, GROUPS)
    assert model.score(X, Y) > 0.6


def test_a_splitter_that_takes_only_a_number_keeps_it():
    class Counting(Own):
        def __init__(self, base, cv):
            self.base, self.cv = base, cv

        def fit(self, X, y):
            self.folds_ = list(KFold(self.cv).split(X))
            return super().fit(X, y)

    with pytest.warns(LeakageWarning, match="cv of Counting"):
        assert len(fit_by_subject(Counting(SVC(), 2), TABLE, Y, GROUPS).folds_) == 2


def test_a_warning_stays_where_no_verdict_replaces_it():
    class Hidden(Sealed):
        def fit(self, X, y):
            return vars(self).update(vars(Sealed(checked()).fit(X, y)), base=None) or self

    with pytest.warns(UnfamiliarWarning):
        result = evaluate(Hidden(None), [*LOUD, *X[2:]], Y, GROUPS, cv=2)
    assert "familiar" not in result.predictions


@pytest.mark.parametrize(("n_strange", "is_familiar"), [(1, True), (2, False)])
def test_half_of_an_ensembles_checks_decide_a_case_that_is_not_clear(n_strange, is_familiar):
    verdicts = [Verdict(False, "odd")] * n_strange + [Verdict(True)] * (4 - n_strange)
    assert _joint((Verdict(None), *verdicts)).familiar is is_familiar


def test_one_clear_verdict_in_an_ensemble_refuses():
    loud = checked().fit([x.with_signal(30 * x.signal) for x in X], Y)
    members = [
        (str(i), FrozenEstimator(m)) for i, m in enumerate([loud, loud, checked().fit(X, Y)])
    ]
    voters = VotingClassifier(members, voting="soft").fit(X, Y)
    assert "amplitudes are" in check_familiarity(voters, LOUD)["reason"][0]


def test_a_wrapped_pipeline_still_counts_its_sure_units_and_is_adapted(cohort):
    model = Own(make_diagnosis_pipeline()).fit(cohort.data, cohort.target)
    noise = Recording(np.random.default_rng(0).laplace(0, 60, 20_000), 10_000)
    assert (
        "no motor unit of quality 0.6 or more was found in 1 of 1 recording"
        in predict_subjects(model, [noise])["doubts"].item()
    )
    controls = [x.with_signal(30 * x.signal) for x in X[::4]]
    assert check_familiarity(adapt_to_controls(Own(checked()).fit(X, Y), controls), controls[2:3])[
        "familiar"
    ].item()
    with pytest.raises(ValueError, match="on other labels"):
        adapt_to_controls(OneVsRestClassifier(checked()).fit(X, Y), controls)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda frozen: frozen,
        lambda frozen: make_pipeline("passthrough", frozen),
        lambda frozen: VotingClassifier([("a", frozen)], voting="soft"),
        lambda frozen: CalibratedClassifierCV(frozen, cv=2),
        lambda frozen: GridSearchCV(make_pipeline(SVC()), {"svc": [frozen]}, cv=2),
        Own,
    ],
)
def test_a_frozen_model_is_no_cross_validation(wrap):
    search = GridSearchCV(KNeighborsClassifier(1), {}, cv=2).fit(TABLE, GROUPS % 2)
    before = dict(vars(search))
    with pytest.warns(LeakageWarning, match="frozen"):
        result = evaluate(
            wrap(FrozenEstimator(search)), TABLE, GROUPS % 2, GROUPS, cv=2, normal_label=0
        )
    assert result.leaks and "NOT by subject" in result.split
    fit_by_subject(wrap(FrozenEstimator(search)), TABLE, GROUPS % 2, GROUPS)
    assert vars(search).keys() == before.keys() and search.cv == 2
    assert not any("skmuap" in name for name in vars(search.best_estimator_))


def test_a_frozen_step_is_a_caution_unless_it_learns_nothing():
    model = make_pipeline(FrozenEstimator(SelectKBest(k=1).fit(TABLE, Y)), SVC())
    with pytest.warns(LeakageWarning, match="frozen"):
        assert not evaluate(model, TABLE, Y, GROUPS, cv=2).leaks
    chain = make_pipeline(Size(), SelectKBest(k=1)).fit(X, Y)
    with pytest.warns(LeakageWarning, match="frozen"):
        evaluate(make_pipeline(FrozenEstimator(chain), SVC()), X, Y, GROUPS, cv=2)
    model = make_pipeline(FrozenEstimator(Size()), LogisticRegression())
    assert not evaluate(model, X, Y, GROUPS, cv=2).cautions


def unseen(model, X, y):
    assert model.kneighbors(X)[0].min() > 0, "a training subject is in the inner test fold"
    return model.score(X, y)


def test_a_search_gets_folds_by_subject_wherever_its_rows_are_the_same():
    twins = TABLE[::2][GROUPS]  # a subject's rows are equal
    order = np.random.default_rng(0).permutation(64)
    search = GridSearchCV(KNeighborsClassifier(), {}, cv=3, scoring=unseen, error_score="raise")
    with warnings.catch_warnings(action="error"):
        model = fit_by_subject(Own(search), twins[order], Y[order], GROUPS[order])
    inner = model._models["only"]
    assert (inner.cv, inner.refit) == (3, True) and inner.best_score_ > 0
    bag = BaggingClassifier(GridSearchCV(SVC(), {}, cv=2), 1, random_state=0)  # as many other rows
    with pytest.warns(LeakageWarning, match="cannot reach the cv"):
        fit_by_subject(bag, TABLE, Y, GROUPS)
    pairs = OneVsOneClassifier(GridSearchCV(SVC(), {}, cv=2))
    with pytest.warns(LeakageWarning, match="cannot reach the cv of estimator"):
        fit_by_subject(pairs, TABLE, GROUPS % 3, GROUPS)


def test_a_tuned_threshold_may_hold_out_a_share_of_subjects():
    model = TunedThresholdClassifierCV(LogisticRegression(), cv=0.4)
    assert not evaluate(model, TABLE, Y, GROUPS, cv=2, min_usable=0).leaks


@pytest.mark.parametrize("as_frame", [False, True])
def test_precomputed_pairs_are_cut_both_ways(as_frame):
    model, cv, kernel = SVC(kernel="precomputed"), StratifiedGroupKFold(3), TABLE @ TABLE.T
    theirs = cross_val_predict(model, kernel, Y, groups=GROUPS, cv=cv)
    given = pd.DataFrame(kernel) if as_frame else kernel
    for each in (model, GridSearchCV(make_pipeline(model), {}, cv=2, error_score="raise")):
        assert evaluate(each, given, Y, GROUPS, cv=cv).predictions["prediction"].tolist() == list(
            theirs
        )
    test = permutation_test(model, given, Y, GROUPS, cv=cv, n_permutations=1, progress=False)
    assert test.score == pytest.approx(np.mean(theirs == Y))
    with pytest.raises(ValueError, match="a row and a column for each recording"):
        evaluate(model, TABLE, Y, GROUPS)


def test_a_sampler_acts_only_in_the_fit():
    imblearn = pytest.importorskip("imblearn")
    smote, cv = imblearn.over_sampling.SMOTE(random_state=0), StratifiedGroupKFold(3)
    y = np.where(GROUPS % 4 == 1, "ALS", "NOR")
    model = imblearn.pipeline.make_pipeline(StandardScaler(), smote, LogisticRegression())
    result = evaluate(model, TABLE, y, GROUPS, cv=cv)
    theirs = cross_val_predict(model, TABLE, y, groups=GROUPS, cv=cv, method="predict_proba")
    assert_allclose(result.predictions.filter(like="probability_"), theirs)
    assert result.weights.shape == (4, 2)

    table = explain(model.fit(TABLE, y), TABLE[:1])
    sign = 1 if table.attrs["prediction"] == "NOR" else -1
    by_hand = sign * model[-1].coef_[0] * (TABLE[0] - TABLE.mean(axis=0)) / TABLE.std(axis=0)
    assert_allclose(table["contribution"].sort_index(), by_hand)

    after = imblearn.pipeline.make_pipeline(smote, GridSearchCV(LogisticRegression(), {}, cv=2))
    with pytest.warns(LeakageWarning, match="sampler inside it"):
        ours = fit_by_subject(after, TABLE, y, GROUPS)
    assert ours[-1].best_score_ == after.fit(TABLE, y)[-1].best_score_
    with pytest.raises(ValueError, match="sampler inside it"):
        fit_by_subject(after.set_params(gridsearchcv__cv=cv), TABLE, y, GROUPS)


class TableSpy(Spy):
    def fit(self, X, y=None, groups=None):
        assert groups is None or len(groups) == len(X)
        return self


@pytest.mark.parametrize("routing", [False, True])
def test_the_subjects_are_kept_from_a_step_whose_rows_are_resampled(routing):
    imblearn = pytest.importorskip("imblearn")
    y, inner = np.where(GROUPS % 4 == 1, "ALS", "NOR"), make_pipeline(TableSpy(), SVC())
    for model in [
        imblearn.pipeline.make_pipeline(imblearn.over_sampling.SMOTE(), TableSpy(), SVC()),
        imblearn.ensemble.BalancedBaggingClassifier(inner, 2),
    ]:
        with (
            sklearn.config_context(enable_metadata_routing=routing),
            pytest.warns(LeakageWarning, match="TableSpy"),
        ):
            fit_by_subject(model, TABLE, y, GROUPS)


@pytest.mark.parametrize("routing", [False, True])
def test_a_search_of_another_library(routing):
    tuning, optuna = pytest.importorskip("optuna_integration"), pytest.importorskip("optuna")
    space = {"n_neighbors": optuna.distributions.IntDistribution(1, 5)}
    search = tuning.OptunaSearchCV(
        KNeighborsClassifier(), space, n_trials=2, scoring=unseen, error_score="raise"
    )
    order = np.random.default_rng(0).permutation(64)
    with sklearn.config_context(enable_metadata_routing=routing):
        result = evaluate(search, TABLE[::2][GROUPS][order], Y[order], GROUPS[order], cv=2)
        assert len(result.best_params) == 2 and not result.leaks
        ARRIVALS.clear()
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit_by_subject(tuning.OptunaSearchCV(checked(), {}, n_trials=1, cv=2), X, Y, GROUPS)
    assert all(ARRIVALS) != routing == any("cannot reach" in str(w.message) for w in caught)


@pytest.mark.parametrize("classifier", [SVC(), GaussianNB()], ids=["decisions", "probabilities"])
def test_a_search_that_claims_every_method_scores_as_its_classifier(classifier):
    tuning = pytest.importorskip("optuna_integration")
    search = tuning.OptunaSearchCV(classifier, {}, n_trials=1, cv=2)
    searched, plain = (evaluate(model, TABLE, Y, GROUPS, cv=2) for model in (search, classifier))
    pd.testing.assert_frame_equal(searched.predictions, plain.predictions)


def test_a_check_inside_a_union_judges():
    union = FeatureUnion([("plain", Size()), ("checked", CheckedFeatures([("a", Size())]))])
    model = make_pipeline(union, LogisticRegression()).fit(X, Y)
    assert not check_familiarity(model, LOUD)["familiar"].any()


class Sorting(Own):
    """It hands on the loudest recording first."""

    def predict_proba(self, X):
        order = np.argsort([-x.signal.std() for x in X])
        return super().predict_proba([X[row] for row in order])[order.argsort()]


def test_a_wrapper_that_sorts_its_rows_gives_each_its_own_verdict():
    model, new = Sorting(checked()).fit(X, Y), [X[10], X[11], LOUD[0]]
    assert check_familiarity(model, new)["familiar"].tolist() == [True, True, False]
    assert predict_subjects(model, new, range(3))["familiar"].tolist() == [True, True, False]


def test_a_check_in_a_wrappers_own_thread_is_not_said_to_be_absent():
    class Threading(Own):
        def predict_proba(self, X):
            with ThreadPoolExecutor(1) as pool:
                return pool.submit(super().predict_proba, X).result()

    reason = check_familiarity(Threading(checked()).fit(X, Y), X[10:11])["reason"][0]
    assert "another thread" in reason and "no record" not in reason


def test_a_sampler_that_only_reorders_rows_keeps_the_subjects_from_a_search():
    imblearn = pytest.importorskip("imblearn")
    order, sampler = Y.argsort(kind="stable"), imblearn.under_sampling.RandomUnderSampler()
    model = imblearn.pipeline.make_pipeline(sampler, GridSearchCV(SVC(), {}, cv=2))
    with pytest.warns(LeakageWarning, match="sampler inside it"):
        fit_by_subject(model, TABLE[order], Y[order], GROUPS[order])
