"""How hard to look."""

from typing import NamedTuple


class Round(NamedTuple):
    """One pursuit, and the revision of the units that follows it."""

    seeds: str | None  # the waves in which new units are sought first: "slow", "sharp" or none
    by_rhythm: bool = False
    openings: int = 1  # fresh starts on each superposition


class Search(NamedTuple):
    threshold: float
    max_units: int
    rounds: tuple[Round, ...]


# Each round of seeds uncovers units that larger ones hid. Slow waves go first: sharp seeds would
# cut a large, unstable unit into many.
_FIRST = (Round("slow"), Round("sharp"))
_GUIDED = Round("sharp", by_rhythm=True)
_LAST = (Round(None, by_rhythm=True, openings=2), Round(None, by_rhythm=True, openings=3))
ROUNDS = {
    "quick": (*_FIRST, Round(None, by_rhythm=True)),
    "standard": (*_FIRST, Round("sharp"), _GUIDED, _GUIDED, *_LAST),
    "thorough": (
        *_FIRST,
        Round("sharp", openings=2),
        *(
            Round(seeds, by_rhythm=True, openings=2)
            for seeds in ("sharp", "slow", "sharp", "sharp")
        ),
        *[Round(None, by_rhythm=True, openings=5)] * 3,
    ),
}
