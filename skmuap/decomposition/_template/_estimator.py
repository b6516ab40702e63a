"""Decomposition by template matching."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..._containers import (
    TEMPLATE_MS,
    Container,
    Decomposition,
    Recording,
    peel_templates,
    recording_of,
)
from ..._parameters import (
    SURE_QUALITY,
    check_choice,
    check_flags,
    check_integer,
    check_number,
    fill_doc,
)
from ..._signal import Array
from ..._signal._trains import NO_GAPS, rhythm
from ...preprocessing._quality import with_faults_marked
from .._base import Decomposer, by_falling_energy
from .._quality import BEST_BY_SHAPE

if TYPE_CHECKING:
    from ._trains import Train


@fill_doc
class TemplateDecomposer(Decomposer):
    """Find motor units by template matching, overlapping MUAPs included.

    This is the most accurate decomposer. It is deterministic, and runs matching pursuit on a
    whitened signal:

    1. The signal is divided by the spectrum of its background, which sharpens the MUAPs. A slow
       change that all units share is undone.
    2. Shapes that recur in what is still unexplained become templates.
    3. Each spike is explained as a sum of up to seven templates, to an eighth of a sample. A unit
       may scatter about its template, as far as its firings have shown that it does.
    4. Units are split, merged and dropped by their shapes and firing. Each template follows its
       unit through time, as the needle moves. Stages 2 to 4 repeat.
    5. Each unit's rhythm settles the doubtful firings.
    6. Units of low quality are left out, and stay in the residual.

    It needs no segmenter. Given ``Segments``, it uses only their recording. It skips flat,
    saturated and artefact stretches. Units come in order of falling energy.

    Parameters
    ----------
    threshold : float, default=4.5
        The least size of a MUAP, in standard deviations of the background after a matched
        filter.
    min_quality : float, default=0.6
        The least estimated accuracy of a unit, from 0 to 1. Random firing scores about 0.4.
    min_amplitude_uv : float, default=0.0
        The least size of a unit's template, from peak to peak. Under about 25 µV, a "unit" may be
        what a filter has left of some interference.
    max_units : int, default=32
        The most templates in use at one time, in each search. Rare units of ``rhythm="any"`` are
        extra.
    effort : {"quick", "standard", "thorough", "exhaustive"}, default="standard"
        Trades time for accuracy. "quick" takes about a third as long, and misses small units in
        crowded signals. "thorough" takes 1.6 times as long. "exhaustive" takes nearly ten times
        as long, and finds the most: it searches eight differently sharpened copies of the signal,
        which then vote on each firing.
    rhythm : {"steady", "any"}, default="steady"
        "steady" takes irregular timing as a sign of error. It warns if that leaves out one of the
        largest units, or if a satellite over 30 ms from its MUAP counts as a unit. "any" trusts a
        large, clear shape whatever its timing, so it also finds doublets, bursts, very fast units,
        and fasciculations that fire about eight times in 15 s. It leaves out satellites up to
        100 ms from their MUAP.
    %(excuse_hidden)s
    template_ms : float, default=25.0
        The length of the templates in the result. It does not affect the search. For long MUAPs
        and their satellites use 60, after ``EMGFilter(highpass_hz=2)`` or no filter.
    %(fs)s
    %(n_jobs)s

    Notes
    -----
    Quality estimates TP / (TP + FP + FN) from the intervals between firings: long ones suggest
    misses, and short ones false firings. A unit with no rhythm can still reach 0.8 if its shape
    is large, steady and unlike the others. A unit needs about eight firings.

    Recordings over 15 s are sorted in epochs, whose units are linked by shape. The first call
    after installation takes 10 to 30 s more, while Numba compiles the search.

    Examples
    --------
    >>> from skmuap.datasets import make_recording
    >>> from skmuap.decomposition import TemplateDecomposer
    >>> from skmuap.metrics import compare_decompositions
    >>> recording, truth = make_recording(duration_s=4, n_units=4, random_state=0)
    >>> found = TemplateDecomposer().decompose(recording)
    >>> bool(compare_decompositions(truth, found)["accuracy"].mean() > 0.9)
    True
    """

    # For steps that were pickled without these parameters.
    effort, template_ms, rhythm, excuse_hidden = "standard", TEMPLATE_MS, "steady", False
    min_amplitude_uv = 0.0

    def __init__(
        self,
        threshold: float = 4.5,
        *,
        min_quality: float = SURE_QUALITY,
        min_amplitude_uv: float = 0.0,
        max_units: int = 32,
        effort: str = "standard",
        rhythm: str = "steady",
        excuse_hidden: bool = True,
        template_ms: float = TEMPLATE_MS,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.threshold = threshold
        self.min_quality = min_quality
        self.min_amplitude_uv = min_amplitude_uv
        self.max_units = max_units
        self.effort = effort
        self.rhythm = rhythm
        self.excuse_hidden = excuse_hidden
        self.template_ms = template_ms

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for a parameter of the wrong type or out of its range."""
        check_number("threshold", self.threshold)
        check_number("min_quality", self.min_quality, zero=True, at_most=1)
        check_number("min_amplitude_uv", self.min_amplitude_uv, zero=True)
        check_integer("max_units", self.max_units)
        check_choice("effort", self.effort, ("quick", "standard", "thorough", "exhaustive"))
        check_choice("rhythm", self.rhythm, ("steady", "any"))
        check_flags(self, "excuse_hidden")
        check_number("template_ms", self.template_ms, at_most=200)

    @fill_doc
    def transform_one(self, row: Container) -> Decomposition:
        """Find the units of one recording that reach ``min_quality``. Candidates are not used.

        Parameters
        ----------
        %(row_to_decompose)s

        Returns
        -------
        %(returns_units)s
        """
        from ._oversights import warn_of_oversights, without_satellites  # loads Numba

        recording = recording_of(row)
        checked = with_faults_marked(recording)
        found = self._find_trains(checked)
        trains = [train for train in found if train.quality >= self.min_quality]
        sweeps = 1 if self.effort == "quick" else 2
        firings = [train.times for train in trains]
        templates = peel_templates(checked, firings, self.template_ms, sweeps=sweeps)
        units = Decomposition(recording, firings, templates, quality=[t.quality for t in trains])
        is_large = np.ptp(templates, axis=1) >= self.min_amplitude_uv
        units = units.select_units([k for k in by_falling_energy(templates) if is_large[k]])
        if self.rhythm == "any":
            return without_satellites(units)
        warn_of_oversights(units, checked.usable)
        return units

    def complete(self, decomposition: Decomposition, *, refused_s: ArrayLike = ()) -> Decomposition:
        """Add the missing firings and units to a decomposition that was edited by hand.

        The search starts from its units. Every firing in it stays as it is. The firings that
        its units lack are added, and so are new units that reach ``min_quality``.

        Parameters
        ----------
        decomposition : Decomposition
            The units so far. One with under five firings is kept, but cannot guide the search.
        refused_s : array-like, optional
            The times, in seconds, of firings that were deleted on purpose. No unit gains a firing
            there, and a unit that consists mostly of them does not come back.

        Returns
        -------
        Decomposition
            The given units in their order, then the new ones. All templates are averaged anew.
        """
        from ._completion import completed  # loads Numba
        from ._oversights import find_satellites

        self.check_parameters()
        if not isinstance(decomposition, Decomposition):
            raise ValueError(
                f"complete needs one Decomposition; got {type(decomposition).__name__}. "
                "Build one with Decomposition.from_firings(recording, firings)."
            )
        recording, given = decomposition.recording, list(decomposition.firings)
        checked = with_faults_marked(recording)
        found = self._find_trains(checked, given)
        refused = np.sort(np.ravel(np.asarray(refused_s, float)))
        trains, new = completed(given, found, refused, self.min_quality, recording.duration_s)
        quality = [rhythm(times, self._gaps(checked)).accuracy for times in trains]
        if self.rhythm == "any":
            quality = list(np.maximum(quality, decomposition.quality.clip(0, BEST_BY_SHAPE)))
            satellites = find_satellites([*trains, *(train.times for train in new)])
            new = [train for k, train in enumerate(new, len(trains)) if k not in satellites]
        quality += [train.quality for train in new]
        trains += [train.times for train in new]
        templates = peel_templates(
            checked, list(map(checked.usable_times, trains)), self.template_ms
        )
        is_kept = np.ptp(templates, axis=1) >= self.min_amplitude_uv
        is_kept[: len(given)] = True
        units = Decomposition(recording, trains, templates, quality=quality)
        return units.select_units(np.flatnonzero(is_kept))

    def _find_trains(self, recording: Recording, known: Sequence[Array] = ()) -> list["Train"]:
        from ._sorting import ROUNDS, ROUNDS_OF_A_VIEW, Search  # loads Numba
        from ._trains import find_trains
        from ._voting import vote_on_trains

        is_vote = self.effort == "exhaustive"
        find, rounds = (
            (vote_on_trains, ROUNDS_OF_A_VIEW) if is_vote else (find_trains, ROUNDS[self.effort])
        )
        search = Search(self.threshold, self.max_units, rounds, self.rhythm == "any")
        return find(recording, search, self._gaps(recording), known)

    def _gaps(self, recording: Recording) -> Array:
        return recording.unusable if self.excuse_hidden else NO_GAPS
