"""Descriptions that many docstrings share, written once."""

import inspect
import re
import textwrap
from typing import TypeVar

_Documented = TypeVar("_Documented")

_DESCRIPTIONS = {
    "fs": """
fs : float, optional
    Sampling rate in Hz, for input that is plain arrays. A ``Recording`` carries its own.""",
    "n_jobs": """
n_jobs : int, optional
    The most recordings to work on at once. None means one, and -1 one on each core. Most of
    skmuap's steps use threads for that.""",
    "X": """
X : sequence of shape (n_recordings,)
    A ``Recording``, ``Segments`` or ``Decomposition`` in each row. If the first step has ``fs``
    set, it may also be a 2-D array, a DataFrame or a list of 1-D arrays, in µV.""",
    "recording": """
recording : Recording
    The recording to work on.""",
    "decomposition": """
decomposition : Decomposition
    The motor units of one recording.""",
    "published_params": """
**params : dict
    Parameters to override, such as ``n_jobs``, or one of our additions to turn back on.""",
    "edited_unit": """
unit : int
    The unit's index, from 0.""",
    "edited_firing": """
time_s : float
    The time of the firing, in seconds, to within 1 ms.""",
    "snap_ms": """
snap_ms : float, default=0.0
    Shift the firing by up to this much, to where the unit's template fits the residual best.""",
    "returns_edited": """
Decomposition
    A new decomposition with the change.""",
    "ax": """
ax : matplotlib Axes, optional
    Where to draw. By default, in a new figure.""",
    "returns_ax": """
matplotlib Axes
    The axes that were drawn on.""",
    "fs_of_muaps": """
fs : float, optional
    Sampling rate in Hz. With it, ``X`` may be a 2-D array with one MUAP in each row, in µV.""",
    "X_for_estimator": """
X : sequence of shape (n_recordings,)
    The recordings, in any form that the estimator takes.""",
    "y_and_groups": """
y : array-like of shape (n_recordings,)
    Each recording's class.
groups : array-like of shape (n_recordings,), optional
    Each recording's subject, so that the out-of-distribution limits are set on held-out subjects.
    Without it, blocks of consecutive rows are held out.""",
    "checked_fit": """
y : array-like of shape (n_recordings,), optional
    Each recording's class.
groups : array-like of shape (n_recordings,), optional
    Each recording's subject, so that the limits are set on held-out subjects. Without it, blocks of
    consecutive rows are held out, which is nearly the same if rows are sorted by subject.
**params : dict
    Passed to the extractors.""",
    "returns_labels": """
ndarray of shape (n_recordings,)
    The class of each recording.""",
    "returns_probabilities": """
ndarray of shape (n_recordings, n_classes)
    The probability of each class, in the order of ``classes_``.""",
    "study": """
estimator : classifier
    A pipeline or a search. It is cloned, and stays unfitted.
X : sequence of shape (n_recordings,)
    The recordings, in any form that the estimator takes.
y : array-like of shape (n_recordings,)
    Any labels, of two classes or more. A subject has one label.
groups : array-like of shape (n_recordings,)
    Each recording's subject.""",
    "cv": """
cv : int, splitter or iterable of (train, test), optional
    By default, leave one subject out, or 5 folds if there are over 30 subjects. A number means
    ``StratifiedGroupKFold(cv)`` on shuffled subjects, the same in every version of scikit-learn.
    A hold-out, such as ``GroupShuffleSplit`` or ``PredefinedSplit``, scores only the rows that it
    tests. Splits that test a recording again count as repeats.""",
    "scoring": """
scoring : str, scorer, or a list or dict of them, optional
    Your own metrics, as in ``cross_validate``. Each is computed from the held-out answers of all
    folds together, per recording and per subject, so it sees no features and no model.""",
    "normal_label_of_study": """
normal_label : str, int or bool, optional
    The class whose recall is the specificity. By default, the one that reads NOR, normal,
    healthy or control; or 0 or False, with a warning, since that is a guess. If there is
    none, each class gets a sensitivity.""",
    "running": """
n_jobs : int, optional
    Number of recordings, then of folds, to work on at once.
progress : bool, default=False
    Show progress bars.""",
    "fit_params": """
params : dict, optional
    Arguments for the estimator's ``fit``, such as ``{"classify__sample_weight": weights}``.
    Those with a value for each recording are split with the recordings.""",
    "min_usable": """
min_usable : float, default=0.2
    Leave out a recording if a smaller fraction of it is usable, which means not flat, saturated or
    artefact, nor damage that the estimator's filter marks. 0 keeps all. If the filter marks rest,
    only contraction is usable, but a recording with 10 s of contraction counts as fully usable,
    however long it is. A recording too short for a ``WindowClassifier`` is left out too.""",
    "labels_to_repeat": """
y, groups : array-like of shape (n_recordings,), optional
    Each recording's label and subject. They are repeated for each of its rows in the result.""",
    "windowing": """
window_ms : float, default=500.0
    The length of each window.
step_ms : float, optional
    The time from one window's start to the next. By default, windows just touch.""",
    "pooling": """
pooling : {"mean", "geometric", "median", "max", "vote"}, default="mean"
    How the probabilities are pooled for a recording: each class's mean, geometric mean, median or
    maximum, scaled to sum to 1; or its share of the votes. An estimator without probabilities
    gives the softmax of its ``decision_function``, which "mean" then averages before the softmax;
    or else its votes.""",
    "X_of_units": """
X : sequence of shape (n_recordings,)
    A ``Decomposition`` in each row, from a decomposer or from annotations.""",
    "X_samples": """
X : array-like of shape (n_samples, n_features)
    The samples, one in each row.""",
    "y_classes": """
y : array-like of shape (n_samples,)
    The class of each sample.""",
    "returns_fitted": """
self
    This estimator, fitted.""",
    "returns_names": """
sequence of str
    The name of each column of the output, in order.""",
    "returns_features": """
array-like of shape (n_features,)
    One number for each of :meth:`feature_names`; NaN where it is undefined.""",
    "returns_segments": """
Segments
    The candidate MUAPs, except those whose window touches an unusable stretch.""",
    "returns_units": """
Decomposition
    The motor units that were found, in order of falling energy. There may be none.""",
    "version": """
version : {"0.2", "0.3", "0.4"}, optional
    The release whose pipeline to build. A released version gives the same numbers in every later
    release, so name it in a script whose results you publish. By default, the newest.""",
    "returns_pipeline": """
sklearn.pipeline.Pipeline
    The pipeline, not yet fitted.""",
    "excuse_hidden": """
excuse_hidden : bool, default=True
    Whether a firing that was due in an unusable stretch is excused. False counts it as missed, as
    versions up to 0.3 did, which lowers the quality of good units.""",
    "row_to_decompose": """
row : Segments or Recording
    One recording, or the candidate MUAPs that a segmenter found in it.""",
    "units": """
units : Decomposition
    The motor units of one recording.""",
    "window_ms": """
window_ms : float, default=6.0
    Width in ms of the waveform that is cut around each peak.""",
    "polarity": """
polarity : {"positive", "negative", "both"}, default="positive"
    Which peaks count. The papers look at positive ones.""",
    "dominant_wavelet": """
wavelet : str, default="db4"
    A discrete wavelet of PyWavelets. The paper names none.
level : int, default=1
    The level of the wavelet transform. Each level halves the band of the approximation.""",
    "measure_thresholds": """
duration_share : float, default=1/15
    A MUAP lasts while it departs from the baseline by more than this share of its amplitude.
min_duration_uv, max_duration_uv : float, default=10.0 and 20.0
    The bounds in µV within which that level is kept.
phase_uv : float, default=25.0
    The least size of a phase, in µV from the baseline.
turn_uv : float, default=25.0
    The least change on each side of a turn, in µV.""",
    # Only the description, since the default differs between steps.
    "unit_statistics": """
How to summarise over the units: "mean", "median", "std", "min", "max", or one of two
weighted means. "typical" weighs a unit by firings × quality², and "prominent" by its
energy in the signal. Both average ``arcsinh``, so they are nearly geometric means. They
barely move when a doubtful unit comes or goes.""",
    "pattern_turn_uv": """
turn_uv : float, default=100.0
    The least change on each side of a turn, in µV.""",
    "sofm": """
n_nodes : int, default=8
    The number of nodes, and so the most clusters that can be found.
gain : float, default=1.0
    The map's learning rate at a node's first win, above 0 and at most 1.
n_epochs : int, default=1
    The number of passes that the map makes over the samples, in their order.""",
    "sofm_nodes": """
weights_ : ndarray of shape (n_nodes, n_features)
    Every node, in the order of the map.
cluster_centers_ : ndarray of shape (n_clusters, n_features)
    The nodes that have enough members to be clusters.""",
    "y_true_and_pred": """
y_true, y_pred : array-like of shape (n_cases,)
    The true and the predicted class of each case.""",
    "normal_label": """
normal_label : str, int or bool, optional
    The label of the normal class. By default, the one that reads NOR, normal, healthy, control,
    0 or False. The last two are a guess, and get a warning.""",
    "sample_weight": """
sample_weight : array-like of shape (n_cases,), optional
    The weight of each case. By default, all weigh the same.""",
    "simulated_fs": """
fs : float, default=20000.0
    Sampling rate in Hz, at least 1000.""",
    "electrode": """
electrode : {"needle", "surface", "surface_v1"}, default="needle"
    A concentric needle, or a Laplacian cross on the skin behind a 1 kHz low-pass. On the skin,
    units differ in depth, end plates, speed, and the length and angle of their fibres.
    "surface_v1" gives what "surface" gave in version 0.1, whose MUAPs have nearly one shape.""",
    "simulation_seed": """
random_state : int, Generator or RandomState, optional
    Seeds the simulation. Pass an integer to get the same signals at each call.""",
    "reading": """
fs : float, optional
    Sampling rate in Hz.
unit : {"uV", "mV", "V"}, optional
    Unit of the file's values, in any usual spelling.
channel : int or str, optional
    Position (from 0, not counting a time column) or name of the channel.
gain : float, optional
    Stored counts per ``unit``, for files of raw counts: ``gain=500, unit="mV"``.""",
    "lazy": """
lazy : bool, default=False
    Check each file now, but hold no samples: they are read when a step needs them.""",
    "on_error": """
on_error : {"raise", "skip"}, default="raise"
    Whether files that cannot be used, all named at once, are an error or a warning.""",
    "data_home": """
data_home : path-like, optional
    Where cohorts are kept. By default, the folder that the environment variable
    ``SKMUAP_DATA_HOME`` names, or else ``skmuap_data`` in your home folder.""",
    "downloading": """
download_if_missing : bool, default=True
    If False, files that are missing raise an ``OSError``, and no server is contacted.
n_retries : int, default=3
    How often to try again when a download fails. An interrupted download is resumed if the server
    allows it, and that does not count as a retry. A 404 is not retried.
delay : float, default=1.0
    Seconds to wait before the first retry. The wait doubles with each, and is longer if the
    server asks for that.
progress : bool, default=True
    While downloading, show the set's terms and a progress bar.
url : str, optional
    The address of a mirror. By default, the published one.""",
    "returns_cohort": """
Bunch
    ``data`` (an object array of :class:`~skmuap.Recording`), ``target`` (classes), ``groups``
    (subjects) and ``filenames`` each have one entry for each recording. ``target_names`` lists
    the classes, ``metadata`` is a DataFrame with a row for each recording, and ``skipped`` has
    a message for each file that was left out. ``read_as`` says where the first recording's rate and
    unit came from. If the data name their own training and test sets, ``cv`` is that split.""",
    "evaluation": """
result : Evaluation
    What :func:`~skmuap.model_selection.evaluate` returned.""",
    "level": """
level : {"recording", "subject"}, default="recording"
    Whether each recording or each subject counts as one case.""",
    "time_span": """
start_s : float, default=0.0
    The time in seconds at which the figure starts.
end_s : float, optional
    The time in seconds at which it ends. By default, the end of the recording.""",
}


def fill_doc(documented: _Documented) -> _Documented:
    """Replace each line of a docstring that reads ``%(name)s`` by the description of that name."""
    if documented.__doc__:  # python -OO removes it
        documented.__doc__ = re.sub(
            r"^( *)%\((\w+)\)s$",
            lambda line: textwrap.indent(_DESCRIPTIONS[line[2]].strip(), line[1]),
            inspect.cleandoc(documented.__doc__) + "\n",  # numpydoc expects the last line to end
            flags=re.MULTILINE,
        )
    return documented
