"""Chauvet's decomposition by fuzzy logic."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ..._containers import Decomposition, Recording, Segments, recording_of
from ..._parameters import check_flags, check_integer, check_number, fill_doc
from ..._signal import Array, merge_spans, overlaps, silence
from ...segmentation._common import half_window
from .._base import Decomposer, by_falling_energy, median_templates
from .._whitening import Whitener
from ._inference import (
    ACCEPTING_RULES,
    AMPLITUDE_SETS,
    CORRELATION_SETS,
    INTERVAL_SETS,
    STRICT_AMPLITUDE_SETS,
    STRICT_CORRELATION_SETS,
    STRICT_INTERVAL_SETS,
    FuzzySystem,
    Rules,
    Trapezoids,
    check_system,
)

if TYPE_CHECKING:
    from skfuzzy.control import ControlSystem

    from ._residual import Residual

# Samples of the sharpened copy, whose rate follows the MUAPs' own speed: the main spike.
_AUTO_WIDTH = 15
# The slow waves of large units count as background in the whitening, until they are subtracted.
_SLOW_GAIN = 2.0
_PUBLISHED: dict[str, Any] = {
    "amplitude_sets": STRICT_AMPLITUDE_SETS,
    "correlation_sets": STRICT_CORRELATION_SETS,
    "interval_sets": STRICT_INTERVAL_SETS,
    "sharpen": False,
    "matched_filter": False,
    "n_refinements": 0,
    "train_search": False,
    "fit_weight": 0.0,
    "min_regularity": 0.0,
    "subtract": False,
    "n_sweeps": 0,
    "min_quality": 0.0,
}


@fill_doc
class FuzzyDecomposer(Decomposer):
    """Find motor units one at a time, with fuzzy rules on each spike's timing, size and shape.

    A *train* is the series of firings of one unit, and IPI (inter-pulse interval) is the time
    between two of them. Each train is found in four stages:

    1. A threshold starts at the largest spike and falls until ``min_rate_hz`` spikes a second
       pass it.
    2. The reference interval IPIref and amplitude Aref are the maxima of the smoothed
       derivatives of those spikes' distribution functions. The reference shape Fref is the
       most typical spike near both.
    3. Each spike has ``ΔA = |A - Aref| / Aref``, its correlation ``C`` with Fref, and
       ``ΔIPI = |IPI - k · IPIref| / IPIref`` for the nearest whole ``k ≥ 1``. Each belongs to
       three trapezoid sets. A rule is as strong as the least of its three memberships. SDB is
       the strongest accepting rule, and SDR the strongest of the others.
    4. Spikes with ``SDB > SDR`` form a train, and take no part in later iterations.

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
    window_ms : "auto" or float, default="auto"
        Width of the shapes. "auto" follows the signal: about 1.5 ms for a needle, and 4 ms on
        the skin.
    max_units : int, default=16
        The most trains to take from one recording.
    sharpen : bool, default=True
        Whiten the signal first: flatten the spectrum of its background, which sharpens the MUAPs.
    matched_filter : bool, default=True
        Judge every place that resembles Fref, and take its size along Fref as its amplitude.
        Otherwise only spikes over the threshold are judged, by their size from peak to peak.
        The threshold then falls until 70 % of ``min_rate_hz`` spikes a second form one train.
    n_refinements : int, default=3
        Times to estimate the references from a set of spikes: first from those like Fref, and then
        from those last accepted. With 0, Fref is one spike.
    train_search : bool, default=True
        Of all trains in which the rules accept every spike, take that with the greatest sum of
        SDB - SDR, less a cost for each missed firing. Otherwise spikes are judged one by one.
    fit_weight : float, default=1.3
        How much a spike's closeness to Fref, against the train's usual misfit, adds to that sum.
        It ranks trains, and cannot admit a spike that the rules reject.
    min_regularity : float, default=0.5
        Discard a train with a lower share of its intervals near the typical one.
    subtract : bool, default=True
        Subtract each train's MUAPs from the signal. Otherwise its spikes are only set aside.
    n_sweeps : int, default=4
        Times to follow every train again at the end. Before each sweep, similar units exchange
        the spikes that fit the other better.
    min_quality : float, default=0.5
        Leave out units with a lower quality (estimated accuracy), which removes most false units.
        Quality is estimated from the intervals, as in :class:`TemplateDecomposer`, and from SDB -
        SDR. 0 keeps all.
    %(fs)s
    %(n_jobs)s

    Notes
    -----
    The paper's method is :meth:`as_published`. Every parameter from ``sharpen`` to ``min_quality``
    is an addition of ours. The paper draws its trapezoids without numbers and gives no window, so
    those defaults are ours in both versions. Both compare an interval with whole multiples of
    IPIref, since one missed firing would otherwise end a train.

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

    _runs_best_in = "processes"
    # For steps that were pickled without these parameters.
    matched_filter = True
    n_refinements = 3
    train_search = True
    fit_weight = 1.3
    min_regularity = 0.5
    subtract = True
    n_sweeps = 4
    min_quality = 0.0

    def __init__(
        self,
        min_rate_hz: float = 5.0,
        *,
        decay: float = 0.9,
        amplitude_sets: Trapezoids = AMPLITUDE_SETS,
        correlation_sets: Trapezoids = CORRELATION_SETS,
        interval_sets: Trapezoids = INTERVAL_SETS,
        rules: Rules = ACCEPTING_RULES,
        window_ms: float | str = "auto",
        max_units: int = 16,
        sharpen: bool = True,
        matched_filter: bool = True,
        n_refinements: int = 3,
        train_search: bool = True,
        fit_weight: float = 1.3,
        min_regularity: float = 0.5,
        subtract: bool = True,
        n_sweeps: int = 4,
        min_quality: float = 0.5,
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
        self.matched_filter = matched_filter
        self.n_refinements = n_refinements
        self.train_search = train_search
        self.fit_weight = fit_weight
        self.min_regularity = min_regularity
        self.subtract = subtract
        self.n_sweeps = n_sweeps
        self.min_quality = min_quality

    @classmethod
    @fill_doc
    def as_published(cls, **params: Any) -> Self:
        """Return a decomposer that follows Chauvet's paper, with all our additions turned off.

        The fuzzy rules alone judge the spikes over the threshold, one after another. Since nothing
        ranks the spikes that they accept, the trapezoids are stricter than the default.

        Parameters
        ----------
        %(published_params)s

        Returns
        -------
        FuzzyDecomposer
            The step, whose parameters can be searched like any other's.
        """
        return cls(**_PUBLISHED).set_params(**params)

    def check_parameters(self) -> None:
        """Raise ``ValueError`` for an invalid number, trapezoid or rule."""
        check_number("min_rate_hz", self.min_rate_hz)
        check_number("decay", self.decay, at_most=0.999)
        check_number("window_ms", self.window_ms, also=["auto"])
        check_integer("max_units", self.max_units)
        check_flags(self, "sharpen", "matched_filter", "train_search", "subtract")
        for name in ("n_refinements", "n_sweeps"):
            check_integer(name, getattr(self, name), at_least=0)
        for name in ("min_regularity", "min_quality"):
            check_number(name, getattr(self, name), zero=True, at_most=1)
        check_number("fit_weight", self.fit_weight, zero=True)
        check_system(self.amplitude_sets, self.correlation_sets, self.interval_sets, self.rules)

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

    def to_control_system(self) -> "ControlSystem":
        """Return the sets and all 27 rules as a scikit-fuzzy system, to view and simulate.

        Its inputs are "amplitude", "correlation" and "interval", as in :meth:`infer`. Its output
        "verdict" runs from -1 to 1, and is positive where a spike is accepted. The verdict's terms
        "accept" and "reject" have the strengths SDB and SDR. Changing the system does not change
        the decomposer.

        To view it, print its ``rules``, or call ``view()`` on each of its ``antecedents``. The
        ``view()`` of a whole system or of a rule fails in scikit-fuzzy 0.5, for any system.

        Returns
        -------
        skfuzzy.control.ControlSystem
            A new system. A simulation of it gives no verdict where your sets leave a gap.

        Examples
        --------
        >>> from skfuzzy.control import ControlSystemSimulation
        >>> from skmuap.decomposition import FuzzyDecomposer
        >>> simulation = ControlSystemSimulation(FuzzyDecomposer().to_control_system())
        >>> simulation.inputs({"amplitude": 0.1, "correlation": 0.96, "interval": 0.25})
        >>> simulation.compute()
        >>> bool(simulation.output["verdict"] > 0)
        True
        """
        self.check_parameters()
        return self._system().to_control_system()

    @fill_doc
    def transform_one(self, row: Segments | Recording) -> Decomposition:
        """Find the motor units of one recording, with each firing's SDB and SDR.

        Parameters
        ----------
        %(row_to_decompose)s

        Returns
        -------
        %(returns_units)s
        """
        from ._following import Method  # loads Numba
        from ._iteration import extract_trains

        recording = recording_of(row)
        residual = self._first_residual(row)
        if residual is None:
            nothing = median_templates(recording, [])
            return Decomposition(recording, [], nothing, firing_scores={"sdb": [], "sdr": []})
        fewest = self.min_rate_hz * recording.usable_s
        options = [getattr(self, name) for name in Method._fields[2:]]
        trains = extract_trains(residual, Method(self._system(), fewest, *options))
        rated = [(train, train.quality(residual)) for train in trains]
        kept = [(train, quality) for train, quality in rated if quality >= self.min_quality]
        firings = [train.positions / residual.fs for train, _ in kept]
        units = Decomposition(
            recording,
            firings,
            median_templates(recording, firings),
            quality=[quality for _, quality in kept],
            firing_scores={name: [getattr(t, name) for t, _ in kept] for name in ("sdb", "sdr")},
        )
        return units.select_units(by_falling_energy(units.templates))

    def _system(self) -> FuzzySystem:
        return FuzzySystem.of(
            self.amplitude_sets, self.correlation_sets, self.interval_sets, self.rules
        )

    def _first_residual(self, row: Segments | Recording) -> "Residual | None":
        from ._residual import Residual

        recording = recording_of(row)
        whitener = Whitener(recording)
        if not whitener.has_background:
            return None
        if self.sharpen:
            signal, fs = whitener.whitened(_SLOW_GAIN), whitener.fs
        else:
            signal, fs = (recording.signal - recording.offset_uv) * recording.usable, recording.fs
        window_ms = 1000 * _AUTO_WIDTH / whitener.fs if self.window_ms == "auto" else self.window_ms
        half = half_window(float(window_ms), fs)
        spans = np.rint(recording.unusable * fs).astype(int) + np.array([-half - 1, half + 2])
        allowed = silence(np.ones(len(signal), bool), spans.clip(0))
        if isinstance(row, Segments):
            times = np.arange(len(signal)) / fs
            allowed &= overlaps(times, times, merge_spans(np.column_stack([row.starts, row.ends])))
        return Residual(signal.astype(np.float32), allowed, fs, 2 * half + 1, self.sharpen)
