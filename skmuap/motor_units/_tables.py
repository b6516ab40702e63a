"""Tables with a row for each motor unit of a cohort."""

from typing import Any

import numpy as np
import pandas as pd

from .._containers import prepare_rows
from .._inspection import classes_of, inputs_of, look_into
from .._parameters import fill_doc
from ._classifier import MotorUnitClassifier
from ._units import Units, checked_step, for_each_recording


@fill_doc
def to_unit_table(
    X: Any, y: Any = None, groups: Any = None, *, features: Any = None
) -> pd.DataFrame:
    """Return a table with a row for each motor unit of a cohort.

    Split its rows by ``subject``, never at random, or use :class:`MotorUnitClassifier`. A recording
    with no unit gives no row, and a warning.

    Parameters
    ----------
    %(X_of_units)s
    %(labels_to_repeat)s
    features : UnitFeatureExtractor, optional
        The step that measures each unit. By default, the clinical measures. To add the template's
        spectrum and its samples, pass ``UnitFeatures(["shape", "firing", "bands", "samples"])``.

    Returns
    -------
    DataFrame
        Its index is the ``row`` of ``X`` and the ``unit`` in it, both from 0. The columns are
        ``recording`` (its name), ``subject`` and ``label`` if they were given, the features, and
        ``n_firings``.

    Examples
    --------
    >>> from skmuap.datasets import make_recording
    >>> from skmuap.motor_units import to_unit_table
    >>> X = [make_recording(duration_s=2, n_units=n, random_state=0)[1] for n in (2, 1)]
    >>> table = to_unit_table(X, ["NOR", "ALS"], ["P1", "P2"])
    >>> table.index.tolist(), table["label"].tolist()
    ([(0, 0), (0, 1), (1, 0)], ['NOR', 'NOR', 'ALS'])
    """
    step = checked_step(features)
    units = Units.of(X, step, "to_unit_table")
    table = _listing(units)
    for column, name, values in [("subject", "groups", groups), ("label", "y", y)]:
        if values is not None:
            table[column] = for_each_recording(name, values, len(units.rows))[units.recording]
    measured = pd.DataFrame(units.values, table.index, step.get_feature_names_out())
    if taken := [name for name in measured if name in ("recording", "subject", "label")]:
        raise ValueError(f"The table has its own column {taken[0]!r}. Rename that feature.")
    counts = [np.array(list(map(len, row.firings)), int) for row in units.rows]
    units.warn_of_none("it gives no row")
    if "n_firings" not in measured:
        measured["n_firings"] = units.pick(counts)
    return pd.concat([table, measured], axis=1)


@fill_doc
def predict_units(estimator: Any, X: Any) -> pd.DataFrame:
    """Return each motor unit's own probabilities, before they are pooled for its recording.

    In training, a unit's label is only its patient's. So a probability says how typical the unit is
    of that class's muscles, and is no diagnosis of the unit.

    Parameters
    ----------
    estimator : classifier
        A fitted :class:`MotorUnitClassifier`, or a pipeline, search or other model that holds one.
    %(X_for_estimator)s

    Returns
    -------
    DataFrame
        Indexed as that of :func:`to_unit_table`. The columns are ``recording``, the unit's
        ``quality``, its ``weight`` as a share of its recording's, its likeliest class as
        ``prediction``, and ``probability_<class>``.

    Examples
    --------
    >>> from skmuap.datasets import make_cohort
    >>> from skmuap.motor_units import predict_units
    >>> from skmuap.pipeline import make_motor_unit_pipeline
    >>> cohort = make_cohort(2, 1, duration_s=2, random_state=0)
    >>> model = make_motor_unit_pipeline().fit(cohort.data, cohort.target)
    >>> predict_units(model, cohort.data[:1]).columns[:4].tolist()
    ['recording', 'quality', 'weight', 'prediction']
    """
    table, units = judged_units(estimator, X)
    units.warn_of_none("it gives no row")
    return table


def judged_units(estimator: Any, X: Any) -> tuple[pd.DataFrame, Units]:
    """The table of :func:`predict_units`, and the units that it is about."""
    classes, anatomy = classes_of(estimator), look_into(estimator)
    if not holds_unit_classifier(estimator):
        raise ValueError(
            "The model does not classify single motor units. Fit one with a MotorUnitClassifier, "
            "such as make_motor_unit_pipeline()."
        )
    X = prepare_rows(X, anatomy)[0]
    heard = inputs_of(estimator, X, _is_fitted_judge)
    if len({id(judge) for judge, _ in heard}) != 1 or len(heard[0][1]) != X.shape[0]:
        raise ValueError(
            "The model has several MotorUnitClassifiers, or a wrapper that does not give its one "
            "all the recordings at once. Pass one of the fitted models inside it."
        )
    judge, rows = heard[0]
    units = judge._units(rows)
    probabilities = judge._scores(units).probabilities
    # An ensemble may have coded the labels, in their order.
    classes = classes if len(classes) == len(judge.classes_) else judge.classes_
    table = _listing(units).assign(
        quality=units.pick([row.quality for row in units.rows]),
        weight=judge._shares(units),
        prediction=classes[probabilities.argmax(axis=1)],
    )
    table[[f"probability_{label}" for label in classes]] = probabilities
    return table, units


def holds_unit_classifier(model: Any) -> bool:
    return any(_is_fitted_judge(part.estimator) for part in look_into(model).working)


def _is_fitted_judge(step: Any) -> bool:
    return isinstance(step, MotorUnitClassifier) and hasattr(step, "classes_")


def _listing(units: Units) -> pd.DataFrame:
    names = [row.recording.name or f"row {index}" for index, row in enumerate(units.rows)]
    index = pd.MultiIndex.from_arrays([units.recording, units.number], names=["row", "unit"])
    return pd.DataFrame({"recording": np.array(names, dtype=object)[units.recording]}, index)
