"""The figure of a search over parameters."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from .._inspection import look_into
from .._messages import in_brief
from .._parameters import check_choice, fill_doc
from ._style import FAINT, INK, heat_map, legend_above, one_axes, plain, unit_color

# With more values than this, cells would be too narrow for their text.
_MOST_CELLS = 12
# More letters than this do not fit side by side under the axes.
_LETTERS_ACROSS = 40
_CHOSEN = unit_color(1)
# Where a search has several grids, a candidate may leave a parameter as it is.
_UNSET = "default"


class _Candidates(NamedTuple):
    settings: pd.DataFrame
    scores: pd.Series
    chosen: int | None
    metric: str
    remark: str


@fill_doc
def plot_search(
    search: Any,
    x: str | None = None,
    y: str | None = None,
    *,
    metric: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a fitted search's mean test scores over two parameters, and mark its choice.

    A grid gives cells, each the best over the other parameters. Parameters drawn from a range give
    a point for each candidate. Of a halving search only the last round is drawn, since earlier
    ones scored on less data.

    Parameters
    ----------
    search : search
        A fitted ``GridSearchCV``, ``RandomizedSearchCV``, halving search or ``OptunaSearchCV``,
        or a model that holds one.
    x, y : str, optional
        The parameters along each axis. By default, those on which the score depends most.
    metric : str, optional
        Which of several scorers to show. By default, the one that ``refit`` names, or the first.
    %(ax)s

    Returns
    -------
    %(returns_ax)s
    """
    found = _candidates(search, metric)
    x, y = _choose_axes(found, x, y)
    ax, label = one_axes(ax, (5.5, 3.6)), f"Mean test {plain(found.metric)}"
    hidden = [n for n, own in found.settings.items() if n not in (x, y) and _varies(own)]
    if any(_is_continuous(found.settings[name], y is not None) for name in (x, y) if name):
        colors, remark = _draw_points(ax, found, x, y), "Also varied:"
    else:
        colors, remark = _draw_cells(ax, found, x, y), "Each cell is the best over"
    remark = f"{remark} {in_brief(hidden, 3)}" if hidden else ""
    ticks = [tick.get_text() for tick in ax.get_xticklabels()]
    if len(ticks) * max(map(len, ticks), default=0) > _LETTERS_ACROSS and not _is_numeric(
        found.settings[x]
    ):
        for tick in ax.get_xticklabels():
            tick.set(rotation=25, ha="right", rotation_mode="anchor")
    ax.set(xlabel=plain(x), ylabel=plain(y) if y else "" if colors else label)
    if colors:
        ax.figure.colorbar(colors, ax=ax, label=label)
    ax.set_title(plain("\n".join(filter(None, [found.remark, remark]))), fontsize=9, pad=18)
    legend_above(ax)
    return ax


def _candidates(search: Any, metric: str | None) -> _Candidates:
    if not hasattr(search, "cv_results_"):
        if not (inside := look_into(search).tuned):
            raise ValueError("This figure needs a fitted search. Call its fit method first.")
        if inside[1:]:
            raise ValueError(f"The model holds several searches: {in_brief(inside)}. Pass one.")
        search = inside[0].estimator
    results, remark = search.cv_results_, ""
    if "params" not in results:  # Optuna's lack them, and the trials that were pruned
        trials = search.trials_
        scores = [trial.user_attrs.get("mean_test_score", np.nan) for trial in trials]
        results = {"params": [trial.params for trial in trials], "mean_test_score": scores}
    metrics = [key.removeprefix("mean_test_") for key in results if key.startswith("mean_test_")]
    refit = getattr(search, "refit", None)
    metric = metric or str(refit if refit in metrics else metrics[0])
    check_choice("metric", metric, metrics)
    names = dict.fromkeys(name for each in results["params"] for name in each)
    rows = [[each.get(name, _UNSET) for name in names] for each in results["params"]]
    settings = pd.DataFrame(rows, columns=list(names), dtype=object)
    if "iter" in results:
        rounds = np.asarray(results["iter"])
        settings = settings[rounds == rounds.max()]
        remark = f"The last round, with {len(settings)} of {(rounds == 0).sum()} candidates"
    scores = pd.Series(results[f"mean_test_{metric}"], dtype=float)[settings.index]
    return _Candidates(settings, scores, getattr(search, "best_index_", None), metric, remark)


def _choose_axes(found: _Candidates, x: str | None, y: str | None) -> tuple[str, str | None]:
    names = list(found.settings)
    if not names:
        raise ValueError("The search has no parameter to show.")
    free = [name for name in names if name not in (x, y)]
    free.sort(key=lambda name: -_influence(found.settings[name], found.scores))
    # The search's own order decides which is across, unless one does not vary.
    free = free[: [x, y].count(None)]
    free.sort(key=lambda name: (not _varies(found.settings[name]), names.index(name)))
    x, y = (name or (free.pop(0) if free else None) for name in (x, y))
    check_choice("x", x, names)
    check_choice("y", y, [*names, None])
    return str(x), y


def _varies(values: pd.Series) -> bool:
    return values.map(str).nunique() > 1


def _influence(values: pd.Series, scores: pd.Series) -> float:
    """The variance of the mean score over its values, or over the thirds of a range."""
    if not _varies(values):
        return -1.0
    levels = values.map(str)
    if _is_continuous(values, True):
        levels = 3 * _given(values).astype(float).rank(method="min").sub(1) // len(values)
        levels = levels.reindex(values.index, fill_value=-1)
    return float(np.nan_to_num(scores.groupby(levels).transform("mean").var()))


def _given(values: pd.Series) -> pd.Series:
    return values[[value is not _UNSET for value in values]]


def _is_numeric(values: pd.Series) -> bool:
    return all(isinstance(value, Real) and not isinstance(value, bool) for value in values)


def _is_continuous(values: pd.Series, has_partner: bool) -> bool:
    """Whether it has too many values for cells, or so many that most cells would be empty."""
    if not _is_numeric(values := _given(values)):
        return False
    is_drawn = any(float(f"{value:.6g}") != value for value in values)
    is_sparse = values.nunique() > max(len(values) / 2, 1 if is_drawn else 3)
    return values.nunique() > _MOST_CELLS or (is_sparse and (has_partner or is_drawn))


def _as_text(values: pd.Series) -> pd.Series:
    """Short numbers, unless they would then be alike."""
    short = values.map(lambda own: f"{own:.4g}" if isinstance(own, float) else str(own))
    return short if short.nunique() == values.map(str).nunique() else values.map(str)


def _levels(values: pd.Series) -> list[str]:
    return list(_as_text(values.sort_values() if _is_numeric(values) else values).unique())


def _draw_cells(ax: Axes, found: _Candidates, x: str, y: str | None) -> Any:
    across = found.settings[x]
    down = found.settings[y] if y else pd.Series("", across.index)
    rows, columns = _levels(down), _levels(across)
    cells = found.scores.groupby([_as_text(down), _as_text(across)])
    best, counts = (
        own.unstack().reindex(rows, columns=columns) for own in (cells.max(), cells.size())
    )
    texts = best.map("{:.3f}".format).mask(best.isna(), "failed").mask(counts.isna(), "")
    image = heat_map(ax, best.to_numpy(), rows, columns, texts.to_numpy())
    for text in [*ax.texts, *ax.get_xticklabels()] if len(columns) > _MOST_CELLS / 2 else ():
        text.set_fontsize(7)
    if found.chosen in across.index:
        column = columns.index(_as_text(across)[found.chosen])
        row = rows.index(_as_text(down)[found.chosen])
        style: dict[str, Any] = {"fill": False, "color": _CHOSEN, "lw": 2.5, "clip_on": False}
        ax.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, label="chosen", **style))
    return image


def _draw_points(ax: Axes, found: _Candidates, x: str, y: str | None) -> Any:
    across = _places(ax, "x", found.settings[x])
    up = _places(ax, "y", found.settings[y]) if y else found.scores
    colors: dict[str, Any] = {"c": found.scores, "cmap": "Blues"} if y else {"c": unit_color(0)}
    points = ax.scatter(across, up, edgecolors=INK, linewidths=0.5, **colors)
    if y and (failed := found.scores.isna()).any():
        ax.plot(across[failed], up[failed], "x", color=INK, label="failed")
    if found.chosen in across.index:
        ring: dict[str, Any] = {"ms": 13, "mfc": "none", "mec": _CHOSEN, "mew": 2}
        ax.plot(across[found.chosen], up[found.chosen], "o", label="chosen", **ring)
    return points if y else None


def _places(ax: Axes, axis: str, values: pd.Series) -> pd.Series:
    """Numbers lie at their values, and other settings side by side."""
    if not (_is_numeric(given := _given(values)) and len(given)):
        levels = _levels(values)
        getattr(ax, f"{axis}axis").set_ticks(range(len(levels)), map(plain, levels))
        return _as_text(values).map(levels.index)
    low, high = given.min(), given.max()
    if is_wide := 0 < 100 * low < high:
        ax.set(**{f"{axis}scale": "log"})
    aside = low * (low / high) ** 0.2 if is_wide else low - 0.2 * ((high - low) or 1)
    if len(given) < len(values):
        line = ax.axvline if axis == "x" else ax.axhline
        line(aside, color=FAINT, ls=":", zorder=0, label=f"{plain(values.name)} not set")
    return given.astype(float).reindex(values.index, fill_value=aside)
