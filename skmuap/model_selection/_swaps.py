"""The paired permutation test, which swaps two models' answers within subjects.

A difference in score is a sum of one part from each subject, and a swap changes that part's sign.
The interval holds each shift, shared out by the subjects' weights, that the test would not reject.
Its ends are quantiles of the difference within random subsets of the subjects (Hartigan, 1969).
"""

from typing import Any

import numpy as np
import pandas as pd

from .._signal import Array
from ._auc import auc_differences, has_auc
from ._scores import _DIFFERENCE_DRAWS, _DRAWS_AT_ONCE, _TAIL, Tally, named

# Up to a million subsets are all listed.
_MOST_SUBJECTS_EXACTLY = 20
_ROUNDING = 1e-12


def swap_table(a: pd.DataFrame, b: pd.DataFrame, normal: Any) -> pd.DataFrame:
    """Each metric of the cases ``a`` less that of ``b``, for the same subjects."""
    first, second = Tally.of(a), Tally.of(b)
    (of_a, weights), (of_b, _) = _parts(first), _parts(second)
    rows = pd.DataFrame(map(_test, (of_a - of_b).T, weights.T))
    table = named({name: own.to_numpy() for name, own in rows.items()}, first.classes, normal)
    if has_auc(a) and has_auc(b):
        table.loc["roc_auc"] = _test(*auc_differences(a, b))
    return table


def _parts(tally: Tally) -> tuple[Array, Array]:
    """Each subject's part of each score, and what it would be if all their cases were right."""
    cases = tally.counts.sum(axis=2)

    def shares(counts: Array) -> Array:
        by_class = counts / cases.sum(axis=0)
        return np.column_stack([counts.sum(axis=1) / cases.sum(), by_class.mean(axis=1), by_class])

    return shares(np.diagonal(tally.counts, 0, 1, 2)), shares(cases)


def _test(parts: Array, weights: Array) -> dict[str, float]:
    difference = float(parts.sum())
    swapped = difference - 2 * _subset_sums(parts[np.abs(parts) > _ROUNDING, None])[:, 0]
    sums, totals = _subset_sums(np.column_stack([parts, weights])[weights > 0]).T
    # No shift is rejected by the empty subset, so with few subjects there is no end.
    within = np.sort(sums[totals > 0] / totals[totals > 0])
    n_beyond = int(_TAIL * len(sums)) - (len(sums) - len(within))
    low, high = (within[n_beyond], within[-1 - n_beyond]) if n_beyond >= 0 else (-1, 1)
    return {
        "difference": difference,
        "low": float(np.clip(low, -1, 1)),
        "high": float(np.clip(high, -1, 1)),
        "p_value": float(np.mean(np.abs(swapped) >= abs(difference) - _ROUNDING)),
    }


def _subset_sums(rows: Array) -> Array:
    """The sum of the rows in the empty subset, and in all or many others."""
    sums: list[Array] = [np.zeros((1, rows.shape[1]))]
    if len(rows) <= _MOST_SUBJECTS_EXACTLY:
        for row in rows:
            sums.append(np.concatenate(sums) + row)
    else:
        rng, shape = np.random.RandomState(0), (_DRAWS_AT_ONCE, len(rows))
        sums += [rng.randint(2, size=shape) @ rows for _ in range(_DIFFERENCE_DRAWS // shape[0])]
    return np.concatenate(sums)
