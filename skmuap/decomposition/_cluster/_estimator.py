"""Decomposition by clustering the candidates' waveforms."""

from typing import Any

from ..._containers import Decomposition, Recording, Segments
from ..._parameters import check_flags, check_integer, check_number, fill_doc
from ..._signal import Array, robust_std
from ...neural_network import SOFMLVQ
from ...segmentation import PeakSegmenter
from .._base import Decomposer, by_falling_energy, median_templates, outside_faults, without_repeats
from ._classes import FEWEST_MEMBERS, cluster, merge_classes, split_classes
from ._superpositions import resolve
from ._view import align, make_view

# No unit fires twice within a millisecond, so such firings are one MUAP found twice.
_SAME_MUAP_S = 0.001
# Removes slow waves and distant units. Kaur's extraction points use the same cut-off.
_OWN_HIGHPASS_HZ = 250
# A floor for quiet signals. A lower one admits smaller units, whose shapes are less distinct.
_OWN_THRESHOLD_UV = 15
# Standard deviations of the background, which Gaussian noise seldom reaches.
_OWN_THRESHOLD_SD = 4


@fill_doc
class ClusterDecomposer(Decomposer):
    """Sort each recording's candidates with a clusterer.

    The clusterer is cloned and fitted inside each recording. Its label -1 rejects a candidate.
    In a plain recording, the candidates are the peaks of a high-passed copy that exceed 15 µV
    and four times its background. Units come in order of falling energy.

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
        Halve classes that fire too soon after themselves to be one unit.
    merge : bool, default=True
        Join classes that look alike and never fire together.
    resolve : bool, default=True
        Explain each candidate anew, rejected or not, as a sum: slide each class's waveform ``w``
        along the candidate ``x``, subtract the one that removes most energy among those with
        ``|x - w|² / |w|² < 0.5``, and repeat up to three times.
    min_rate_hz : float, default=4.0
        Drop a class with fewer members per usable second, unless it has half as many as the
        largest. A unit in a steady contraction fires faster, and rare classes are mostly
        superpositions. Use 0 to keep units that fire only briefly.
    %(fs)s
    %(n_jobs)s

    Notes
    -----
    The paper's method, exactly as printed, is ``ClusterDecomposer(SOFMLVQ(), highpass_hz=None,
    align=False, n_rounds=1, split=False, merge=False, resolve=False, min_rate_hz=0)``. The
    options are ours. Resolution follows Christodoulou & Pattichis, without their limits in µV,
    which do not suit a high-passed copy.

    A recording with fewer candidates than the clusterer needs has no unit.

    References
    ----------
    Bhardwaj, Manish & Arora, "Classification of MUAP's by using ANN pattern reorganization
    technique", 2012.

    Christodoulou & Pattichis, "Unsupervised pattern recognition for the classification of EMG
    signals", 1999.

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

    def __init__(
        self,
        clusterer: Any = None,
        *,
        highpass_hz: float | str | None = "auto",
        align: bool = True,
        n_rounds: int = 2,
        split: bool = True,
        merge: bool = True,
        resolve: bool = True,
        min_rate_hz: float = 4.0,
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
        self.resolve = resolve
        self.min_rate_hz = min_rate_hz

    def set_params(self, **params: Any) -> "ClusterDecomposer":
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
        check_flags(self, "align", "split", "merge", "resolve")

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
        segments = row if isinstance(row, Segments) else _detect(row)
        recording = segments.recording
        trains = self._sort(segments) if len(segments.times) else []
        trains = [without_repeats(outside_faults(recording, t), _SAME_MUAP_S) for t in trains]
        fewest = min(self.min_rate_hz * recording.usable_s, max(map(len, trains), default=0) / 2)
        kept = [train for train in trains if len(train) >= max(fewest, FEWEST_MEMBERS)]
        templates = median_templates(recording, kept)
        order = by_falling_energy(templates)
        return Decomposition(recording, [kept[k] for k in order], templates[order])

    def _sort(self, segments: Segments) -> list[Array]:
        view = make_view(segments, self.highpass_hz)
        candidates = view.to_positions(segments.times)
        if self.align:
            candidates = without_repeats(align(view, candidates), 1)
        clusterer = SOFMLVQ() if self.clusterer is None else self.clusterer
        classes: list[Array] = []
        rejected = candidates
        for _ in range(self.n_rounds):
            found, rejected = cluster(clusterer, view, rejected)
            classes += found
        if self.split:
            classes = split_classes(view, classes)
        if self.merge:
            classes = merge_classes(view, classes)
        if self.resolve:
            classes = resolve(view, classes, candidates)
        return [view.to_times(positions) for positions in classes]


def _detect(recording: Recording) -> Segments:
    fast = recording.with_signal(recording.filtered(min(_OWN_HIGHPASS_HZ, recording.fs / 20)))
    background = robust_std(fast.signal[recording.usable])
    threshold = max(_OWN_THRESHOLD_UV, _OWN_THRESHOLD_SD * background)
    segmenter = PeakSegmenter(threshold, window_ms=max(6, 3000 / recording.fs))
    return Segments(recording, segmenter.transform_one(fast).times, window_ms=segmenter.window_ms)
