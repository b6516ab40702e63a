"""The AUC's interval in evaluations saved by version 0.3 or earlier, which keep their numbers."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from .._signal import Array


def auc_bounds(cases: pd.DataFrame, classes: Array, sizes: Array) -> Callable[..., Array]:
    """Return the ends of Gaffke's bound, as a function of the seen and unseen subjects' weights."""
    subject, rankings = pd.factorize(cases["subject"], sort=True)[0], []
    for label in classes:
        place = pd.factorize(cases[f"probability_{label}"], sort=True)[0], subject
        is_own = (cases["label"] == label).to_numpy(float)
        rankings.append([csr_array((each, place)) for each in (is_own, 1 - is_own)])

    def bounds(seen: Array, of_wrong: Array, of_right: Array) -> Array:
        ends = []
        for index, ranking in enumerate(rankings):
            own, rest = (cases_by_rank @ seen.T for cases_by_rank in ranking)
            n_own, n_rest = own.sum(axis=0), rest.sum(axis=0)
            in_order = (own * (rest.cumsum(axis=0) - rest / 2)).sum(axis=0)
            with_wrong, with_right = (
                (n_own + unseen[:, index]) * (n_rest + unseen.sum(axis=1) - unseen[:, index])
                for unseen in (of_wrong * sizes, of_right * sizes)
            )
            ends.append([in_order / with_wrong, 1 - (n_own * n_rest - in_order) / with_right])
        return np.mean(ends, axis=0)

    return bounds
