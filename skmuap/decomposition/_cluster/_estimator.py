"""Decomposition by clustering the candidates' waveforms."""

from typing import Any, Self

import numpy as np

from ..._containers import Decomposition, Recording, Segments
from ..._parameters import check_flags, check_integer, check_number, fill_doc
from ..._signal import Array, robust_std
from ..._signal._trains import NO_GAPS, SAME_MUAP_S
from ...neural_network import SOFMLVQ
from ...segmentation import PeakSegmenter
from .._base import Decomposer, by_falling_energy, median_templates, outside_faults, without_repeats
from .._quality import quality_of, size_in_noise
from ._view import View, align, make_view

# Removes slow waves and distant units. Kaur's extraction points use the same cut-off.
_OWN_HIGHPASS_HZ = 250
# A floor for quiet signals. A lower one admits smaller units, whose shapes are less distinct.
_OWN_THRESHOLD_UV = 8
# Standard deviations of the background, which Gaussian noise seldom reaches.
_OWN_THRESHOLD_SD = 3.8
_PUBLISHED: dict[str, Any] = {
    "highpass_hz": None,
    "align": False,
    "n_rounds": 1,
    "split": False,
    "merge": False,
    "recover": False,
    "resolve": False,
    "min_rate_hz": 0.0,
    "min_quality": 0.0,
}


@fill_doc
class ClusterDecomposer(Decomposer):
    """Find motor units by clustering the candidate MUAPs of each recording.

    The clusterer is cloned and fitted inside each recording. Its label -1 rejects a candidate.
    In a plain recording, the candidates are the peaks of a high-passed copy that exceed 8 µV
    and 3.8 times its background. Units come in order of falling energy.

    Parameters
    ----------
    clusterer : estimator with ``fit_predict``, optional
        By default :class:`~skmuap.neural_network.SOFMLVQ`. Search its parameters as
        ``clusterer__n_nodes`` and so on.
    highpass_hz : "auto", float or None, default="auto"
        Cluster on a high-passed copy near 10 kHz, weighted towards the middle of the window.
        "auto" cuts at the candidates' typical frequency. None uses the waveforms as they are.
    align : bool, default=True
        Centre each candidate on its largest peak, to a fraction of a sample.
    n_rounds : int, default=2
        Times to run the clusterer, each on what the last one rejected.
    split : bool, default=True
        Split a cluster in two if its firings follow each other too closely for one unit.
    merge : bool, default=True
        Merge clusters that look alike and never fire together.
    recover : bool, default=True
        Run the clusterer once more on the rejected shapes that recur, the most typical first.
        Without this, overlapping MUAPs can use up the clusterer's nodes, and whole units are lost.
    resolve : bool, default=True
        Resolve superpositions: fit the signal around each candidate, rejected or not, as the
        likeliest sum of the clusters' waveforms. With ``merge``, the clusters are then merged once
        more.
    min_rate_hz : float, default=4.0
        Drop a cluster with fewer members per usable second, unless it has half as many as the
        largest. A unit in a steady contraction fires faster, and rare clusters are mostly
        superpositions. Use 0 to keep units that fire only briefly.
    min_quality : float, default=0.3
        Leave out units with a lower quality (estimated accuracy), which removes most false units.
        Quality is estimated from the intervals between firings, as in :class:`TemplateDecomposer`.
        0 keeps all.
    %(excuse_hidden)s
    %(fs)s
    %(n_jobs)s

    Notes
    -----
    The paper's method is :meth:`as_published`. Every parameter from ``highpass_hz`` to
    ``excuse_hidden`` is an addition of ours.

    A recording with fewer candidates than the clusterer needs has no unit.

    References
    ----------
    Bhardwaj, Manish & Arora, "Classification of MUAP's by using ANN pattern reorganization
    technique", 2012.

    Examples
    --------
    >>> from skmuap.datasets import make_recording
    >>> from skmuap.decomposition import ClusterDecomposer
    >>> from skmuap.metrics import compare_decompositions
    >>> recording, truth = make_recording(duration_s=4, n_units=3, random_state=0)
    >>> found = ClusterDecomposer().decompose(recording)
    >>> bool(compare_decompositions(truth, found)["accuracy"].mean() > 0.8)
    True
    """

    # For steps that were pickled without these parameters.
    recover, min_quality, excuse_hidden = True, 0.0, False

    def __init__(
        self,
        clusterer: Any = None,
        *,
        highpass_hz: float | str | None = "auto",
        align: bool = True,
        n_rounds: int = 2,
        split: bool = True,
        merge: bool = True,
        recover: bool = True,
        resolve: bool = True,
        min_rate_hz: float = 4.0,
        min_quality: float = 0.3,
        excuse_hidden: bool = True,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.clusterer = clusterer
        self.highpass_hz = highpass_hz
        self.align = align
        self.n_rounds = n_rounds
        self.split = split
        self.merge = merge
        self.recover = recover
        self.resolve = resolve
        self.min_rate_hz = min_rate_hz
        self.min_quality = min_quality
        self.excuse_hidden = excuse_hidden

    @classmethod
    @fill_doc
    def as_published(cls, **params: Any) -> Self:
        """Return a decomposer that follows Bhardwaj's paper, with all our additions turned off.

        The units are the classes of ``SOFMLVQ()`` on the candidates' raw waveforms. For the paper's
        candidates, put ``PeakSegmenter()`` before it.

        Parameters
        ----------
        %(published_params)s

        Returns
        -------
        ClusterDecomposer
            The step, whose parameters can be searched like any other's.
        """
        return cls(SOFMLVQ(), **_PUBLISHED, excuse_hidden=False).set_params(**params)

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those of the default clusterer can be set too.

        Parameters
        ----------
        **params : dict
            The new values by name. Names such as ``clusterer__n_nodes`` reach the clusterer.

        Returns
        -------
        self
            This step.
        """
        is_nested = any(name.startswith("clusterer__") for name in params)
        if is_nested and params.get("clusterer", self.clusterer) is None:
            params["clusterer"] = SOFMLVQ()
        return super().set_params(**params)

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for an invalid parameter, or a clusterer without ``fit_predict``."""
        is_clusterer = hasattr(self.clusterer, "fit_predict") and not isinstance(
            self.clusterer, type
        )
        if not (self.clusterer is None or is_clusterer):
            raise ValueError(
                "clusterer must be an estimator with fit_predict, such as SOFMLVQ() or KMeans(); "
                f"got {self.clusterer!r}."
            )
        check_number("highpass_hz", self.highpass_hz, also=["auto", None])
        check_number("min_rate_hz", self.min_rate_hz, zero=True)
        check_integer("n_rounds", self.n_rounds)
        check_flags(self, "align", "split", "merge", "recover", "resolve", "excuse_hidden")
        check_number("min_quality", self.min_quality, zero=True, at_most=1)

    @fill_doc
    def transform_one(self, row: Segments | Recording) -> Decomposition:
        """Cluster one recording's candidates, after detecting them if no segmenter has.

        Parameters
        ----------
        %(row_to_decompose)s

        Returns
        -------
        %(returns_units)s
        """
        from ._classes import FEWEST_MEMBERS, class_shapes  # loads Numba

        segments = row if isinstance(row, Segments) else _detect(row)
        recording = segments.recording
        if not len(segments.times):
            return Decomposition(recording, [], median_templates(recording, []))
        view = make_view(segments, self.highpass_hz)
        trains = [
            outside_faults(recording, view.to_times(own)) for own in self._sort(view, segments)
        ]
        trains = [without_repeats(train, SAME_MUAP_S) for train in trains]
        fewest = min(self.min_rate_hz * recording.usable_s, max(map(len, trains), default=0) / 2)
        trains = [train for train in trains if len(train) >= max(fewest, FEWEST_MEMBERS)]
        shapes = class_shapes(view, list(map(view.to_positions, trains)))
        sizes = [size_in_noise(view.signal, shape) for shape in shapes]
        gaps_s = recording.unusable if self.excuse_hidden else NO_GAPS
        quality = np.array([quality_of(*own, gaps_s) for own in zip(trains, sizes, strict=True)])
        kept = np.flatnonzero(quality >= self.min_quality)
        templates = median_templates(recording, [trains[k] for k in kept])
        order = by_falling_energy(templates)
        firings = [trains[k] for k in kept[order]]
        return Decomposition(recording, firings, templates[order], quality=quality[kept[order]])

    def _sort(self, view: View, segments: Segments) -> list[Array]:
        from ._classes import (
            FEWEST_MEMBERS,
            cluster,
            merge_classes,
            recover,
            resolve,
            split_classes,
        )

        candidates = view.to_positions(segments.times)
        if self.align:
            candidates = without_repeats(align(view, candidates), 1)
        clusterer = SOFMLVQ() if self.clusterer is None else self.clusterer
        classes: list[Array] = []
        rejected = candidates
        for _ in range(self.n_rounds):
            found, rejected = cluster(clusterer, view, rejected)
            classes += found
        if self.recover:
            classes += recover(clusterer, view, rejected)
        if self.split:
            classes = split_classes(view, classes)
        if self.merge:
            classes = merge_classes(view, classes)
        if self.resolve:
            classes = [
                own for own in resolve(view, classes, candidates) if len(own) >= FEWEST_MEMBERS
            ]
            # Parts of one unit that were too sparse to show that they take turns now do.
            classes = merge_classes(view, classes) if self.merge else classes
        return classes


def _detect(recording: Recording) -> Segments:
    fast = recording.with_signal(recording.filtered(min(_OWN_HIGHPASS_HZ, recording.fs / 20)))
    background = robust_std(fast.signal[recording.usable])
    threshold = max(_OWN_THRESHOLD_UV, _OWN_THRESHOLD_SD * background)
    segmenter = PeakSegmenter(threshold, window_ms=max(6, 3000 / recording.fs))
    return Segments(recording, segmenter.transform_one(fast).times, window_ms=segmenter.window_ms)
