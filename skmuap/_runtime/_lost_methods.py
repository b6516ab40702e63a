"""The mark on a loaded step whose method this version lacks."""

import warnings
from typing import Any, Self

from ..exceptions import MethodVersionWarning


class LostMethod:
    """Warns when it is made, and whenever it is loaded again. A copy of its step stays quiet."""

    def __init__(self, step_name: str, release: str, change: str) -> None:
        self.message = (
            f"{step_name} was saved by skmuap {release}, with a method that this version does not "
            f"have{change and ': ' + change}. A model that holds it gives other numbers now. Fit "
            f"the model again, or install skmuap {release} to get its old numbers."
        )
        self._warn()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._warn()

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def _warn(self) -> None:
        warnings.warn(self.message, MethodVersionWarning, stacklevel=4)
