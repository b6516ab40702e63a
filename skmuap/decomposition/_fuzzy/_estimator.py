"""Chauvet's decomposition by fuzzy logic."""

import numpy as np

from ..._containers import Decomposition, Recording, Segments, recording_of
from ..._parameters import check_flags, check_integer, check_number, fill_doc
from ..._signal import Array, merge_spans, overlaps, robust_std
from ...segmentation._common import half_window
from .._base import Decomposer, by_falling_energy, median_templates
from .._whitening import SHARP_RATE_HZ, whiten
from ._inference import (
    ACCEPTING_RULES,
    AMPLITUDE_SETS,
    CORRELATION_SETS,
    INTERVAL_SETS,
    FuzzySystem,
    Rules,
    Trapezoids,
)
from ._iteration import Residual, extract_trains

# Samples of the sharpened copy, whose rate follows the MUAPs' own speed: the main spike.
_AUTO_WIDTH = 15
# Standard deviations of the background. A lower floor reaches smaller units, and more noise.
_FLOOR = 3.5


@fill_doc
class FuzzyDecomposer(Decomposer):
    """Take one train after another from the signal, by fuzzy rules on rhythm, size and shape.

    Each iteration has four stages:

    1. A threshold starts at the largest spike and falls until ``min_rate_hz`` spikes a second
       pass it.
    2. The reference interval IPIref and amplitude Aref are the maxima of the smoothed
       derivatives of those spikes' distribution functions. The reference shape Fref is the
       median of the spikes that resemble the most typical one near both.
    3. Each spike has ``ΔA = |A - Aref| / Aref``, its correlation ``C`` with Fref, and
       ``ΔIPI = |IPI - k · IPIref| / IPIref`` for the nearest whole ``k ≥ 1``. Each belongs to
       three trapezoid sets. A rule is as strong as the least of its three memberships. SDB is
       the strongest accepting rule, and SDR the strongest of the others.
    4. Spikes with ``SDB > SDR`` form a train, which is subtracted from the signal.

    After a segmenter, only spikes within its segments count. Each firing's SDB and SDR are in
    ``firing_scores["sdb"]`` and ``["sdr"]`` of the result. Units come in order of falling energy.

    Parameters
    ----------
    min_rate_hz : float, default=5.0
        The threshold falls until this many spikes per usable second pass it.
    decay : float, default=0.9
        Each fall multiplies the threshold by this.
    amplitude_sets : array-like of shape (3, 4)
        Corners of the "little", "moderate" and "great" trapezoids of ΔA.
    correlation_sets : array-like of shape (3, 4)
        Corners of the "weak", "moderate" and "strong" trapezoids of C.
    interval_sets : array-like of shape (3, 4)
        Corners of the "little", "moderate" and "great" trapezoids of ΔIPI.
    rules : sequence of (str, str, str)
        The accepting rules, as sets of (ΔA, C, ΔIPI). The rest of the 27 reject. By default,
        the ten of the paper's Table 1.
    sharpen : bool, default=True
        Work on a copy with a white background. False uses the signal as it is, as in the paper.
    window_ms : "auto" or float, default="auto"
        Width of the shapes. "auto" follows the signal: about 1.5 ms for a needle, and 4 ms on
        the skin.
    max_units : int, default=16
        The most trains to take from one recording.
    %(fs)s
    %(n_jobs)s

    Notes
    -----
    The paper draws its trapezoids without numbers, so the defaults are ours. So are these:
    intervals are compared with whole multiples, or one missed firing would end a train; the
    amplitude is a spike's size along Fref; the references are estimated three times, each from
    the spikes last accepted; where accepted spikes compete, the train that fits best as a whole
    stays; a train with no rhythm is discarded; and at the end each train is followed again,
    with the others subtracted.

    References
    ----------
    Chauvet et al., "A method of EMG decomposition based on fuzzy logic", 2001.

    Examples
    --------
    >>> from skmuap.datasets import make_recording
    >>> from skmuap.decomposition import FuzzyDecomposer
    >>> recording, _ = make_recording(duration_s=3, n_units=3, random_state=0)
    >>> scores = FuzzyDecomposer().decompose(recording).firing_scores
    >>> bool((scores["sdb"][0] > scores["sdr"][0]).all())
    True
    """

    def __init__(
        self,
        min_rate_hz: float = 5.0,
        *,
        decay: float = 0.9,
        amplitude_sets: Trapezoids = AMPLITUDE_SETS,
        correlation_sets: Trapezoids = CORRELATION_SETS,
        interval_sets: Trapezoids = INTERVAL_SETS,
        rules: Rules = ACCEPTING_RULES,
        sharpen: bool = True,
        window_ms: float | str = "auto",
        max_units: int = 16,
        fs: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(fs=fs, n_jobs=n_jobs)
        self.min_rate_hz = min_rate_hz
        self.decay = decay
        self.amplitude_sets = amplitude_sets
        self.correlation_sets = correlation_sets
        self.interval_sets = interval_sets
        self.rules = rules
        self.sharpen = sharpen
        self.window_ms = window_ms
        self.max_units = max_units

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for an invalid number, trapezoid or rule."""
        check_number("min_rate_hz", self.min_rate_hz)
        check_number("decay", self.decay, at_most=0.999)
        check_number("window_ms", self.window_ms, also=["auto"])
        check_integer("max_units", self.max_units)
        check_flags(self, "sharpen")
        self._system().check()

    def infer(self, amplitude: Array, correlation: Array, interval: Array) -> tuple[Array, Array]:
        """Apply the fuzzy rules to spikes. A spike is accepted where SDB exceeds SDR.

        Parameters
        ----------
        amplitude : array-like of shape (n_spikes,)
            ΔA, each spike's deviation from the reference amplitude, as a share of it.
        correlation : array-like of shape (n_spikes,)
            C, each spike's correlation with the reference shape, from 0 to 1.
        interval : array-like of shape (n_spikes,)
            ΔIPI, each interval's deviation from the nearest multiple of the reference interval, as
            a share of that reference.

        Returns
        -------
        sdb : ndarray of shape (n_spikes,)
            The strength of the strongest accepting rule, from 0 to 1.
        sdr : ndarray of shape (n_spikes,)
            The strength of the strongest rejecting rule, from 0 to 1.
        """
        self.check_parameters()
        return self._system().infer(
            *np.broadcast_arrays(*np.atleast_1d(amplitude, correlation, interval))
        )

    @fill_doc
    def transform_one(self, row: Segments | Recording) -> Decomposition:
        """Take the trains from one recording, and keep each firing's SDB and SDR.

        Parameters
        ----------
        %(row_to_decompose)s

        Returns
        -------
        %(returns_units)s
        """
        recording = recording_of(row)
        residual = self._first_residual(row)
        trains, firings = [], []
        if residual is not None:
            fewest = self.min_rate_hz * recording.usable_s
            trains = extract_trains(residual, self._system(), fewest, self.decay, self.max_units)
            firings = [train.positions / residual.fs for train in trains]
        templates = median_templates(recording, firings)
        order = by_falling_energy(templates)
        scores = {name: [getattr(trains[k], name) for k in order] for name in ("sdb", "sdr")}
        firings = [firings[k] for k in order]
        return Decomposition(recording, firings, templates[order], firing_scores=scores)

    def _system(self) -> FuzzySystem:
        return FuzzySystem(
            self.amplitude_sets, self.correlation_sets, self.interval_sets, self.rules
        )

    def _first_residual(self, row: Segments | Recording) -> Residual | None:
        recording = recording_of(row)
        white = whiten(recording.signal, recording.fs, recording.unusable_spans, SHARP_RATE_HZ)
        if white is None:
            return None
        signal, fs = white
        if not self.sharpen:
            signal, fs = (recording.signal - recording.offset_uv) * recording.usable, recording.fs
        window_ms = 1000 * _AUTO_WIDTH / white.fs if self.window_ms == "auto" else self.window_ms
        half = half_window(float(window_ms), fs)
        times = np.arange(len(signal)) / fs
        allowed = ~overlaps(times - half / fs, times + half / fs, recording.unusable)
        floor = _FLOOR * robust_std(signal[allowed])
        if isinstance(row, Segments):
            allowed &= overlaps(times, times, merge_spans(np.column_stack([row.starts, row.ends])))
        return Residual(signal, allowed, fs, 2 * half + 1, max(floor, 1e-6))
