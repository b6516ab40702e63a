"""What made a set of units."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sklearn.base import BaseEstimator

from .._containers import Decomposition, Recording
from .._runtime import recorded_warnings
from ._wording import plainly


class Origin(NamedTuple):
    """Where the viewer ran the steps, ``calls`` is their code and ``warnings`` what they said."""

    maker: str
    calls: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    is_edited: bool = False

    @property
    def is_given(self) -> bool:
        return self.maker == GIVEN.maker

    def __str__(self) -> str:
        return f"Units from {self.maker}{', then edited' * self.is_edited}"


FROM_FILE, GIVEN = Origin("the saved file"), Origin("your own code")
_NO_UNIT = (
    "The decomposer found no reliable motor unit. The contraction may be too strong, too weak or "
    "too short. In the viewer's tab Tune, you can try other settings."
)


def decompose(recording: Recording, steps: Mapping[str, Any]) -> tuple[Decomposition, Origin]:
    """Run the steps, which are given by the names that the page will show."""
    row: Any = recording
    with recorded_warnings() as warned:
        for step in steps.values():
            (row,) = step.transform([row])
    said = [plainly(text) for _, text in warned] + [_NO_UNIT] * (not row.n_units)
    return row, Origin(" and ".join(steps), tuple(map(as_code, steps.values())), tuple(said))


def as_code(value: Any) -> str:
    """Like ``repr``, which would cut an estimator's long list of parameters short."""
    if not isinstance(value, BaseEstimator):
        return repr(value)
    defaults, given = type(value)().get_params(deep=False), value.get_params(deep=False)
    changed = [f"{name}={as_code(own)}" for name, own in given.items() if own != defaults[name]]
    return f"{type(value).__name__}({', '.join(changed)})"
