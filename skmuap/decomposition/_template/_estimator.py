"""Decomposition by template matching."""

from ..._containers import Container, Decomposition, recording_of
from ..._parameters import check_integer, check_number, fill_doc
from ...preprocessing._quality import with_faults_marked
from .._base import Decomposer, by_falling_energy
from ._passes import find_trains
from ._wide_band import peel_templates


@fill_doc
class TemplateDecomposer(Decomposer):
    """Find motor units by matching pursuit on a whitened signal. It is deterministic.

    1. The signal is divided by the spectrum of its background, which sharpens the MUAPs.
    2. Shapes that recur in what is still unexplained become templates.
    3. Each spike is explained as a sum of up to seven templates, to an eighth of a sample.
    4. Units are split, merged and dropped by their shapes and firing. Stages 2 to 4 repeat.
    5. Each unit's rhythm settles the doubtful firings.
    6. All this is repeated in a lower band, where large, unstable MUAPs repeat better.
    7. Units of low quality are left out, and stay in the residual.

    It detects for itself: of ``Segments`` it uses only the recording. It skips what
    :func:`~skmuap.preprocessing.check_quality` finds. Units come in order of falling energy.

    Parameters
    ----------
    threshold : float, default=4.5
        The least size of a MUAP, in standard deviations of the background after a matched
        filter.
    min_quality : float, default=0.6
        The least estimated accuracy of a unit, from 0 to 1. Random firing scores about 0.4.
    max_units : int, default=32
        The most templates in use at one time.
    %(fs)s
    %(n_jobs)s

    Notes
    -----
    Quality estimates TP / (TP + FP + FN) from the intervals between firings: long ones suggest
    misses, and short ones false firings. A unit with no rhythm can still reach 0.8 if its shape
    is large, steady and unlike the others. A unit needs about eight firings.

    Recordings over 15 s are sorted in epochs, whose units are linked by shape. The first call
    after installation takes some seconds more, while Numba compiles the search.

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

    def __init__(
        self,
        threshold: float = 4.5,
        *,
        min_quality: float = 0.6,
        max_units: int = 32,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.threshold = threshold
        self.min_quality = min_quality
        self.max_units = max_units

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for a parameter of the wrong type or out of its range."""
        check_number("threshold", self.threshold)
        check_number("min_quality", self.min_quality, zero=True, at_most=1)
        check_integer("max_units", self.max_units)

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
        recording = recording_of(row)
        checked = with_faults_marked(recording)
        found = find_trains(checked, self.threshold, self.max_units)
        trains = [train for train in found if train.quality >= self.min_quality]
        templates = peel_templates(checked, [train.times for train in trains])[0]
        order = by_falling_energy(templates)
        firings, quality = [trains[k].times for k in order], [trains[k].quality for k in order]
        return Decomposition(recording, firings, templates[order], quality=quality)
