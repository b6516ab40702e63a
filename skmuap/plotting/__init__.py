"""Figures in matplotlib's conventions. Each function takes ``ax=``, and returns the axes.

Units are labelled from 1, as in annotation files: "MU 1" is ``firings[0]``.
"""

from ._benchmark import plot_benchmark
from ._checks import plot_confounds, plot_permutations, plot_stress
from ._doubt import plot_calibration, plot_recordings_needed, plot_share_answered, plot_weights
from ._evidence import plot_unit_evidence
from ._features import plot_features
from ._methods import plot_dominant_muap, plot_memberships, plot_turns_amplitude
from ._results import plot_confusion, plot_roc, plot_subjects
from ._search import plot_search
from ._signals import plot_reconstruction, plot_signal
from ._style import unit_color
from ._units import (
    plot_firing_rates,
    plot_intervals,
    plot_muaps,
    plot_raster,
    plot_template,
    plot_templates,
)

__all__ = [
    "plot_benchmark",
    "plot_calibration",
    "plot_confounds",
    "plot_confusion",
    "plot_dominant_muap",
    "plot_features",
    "plot_firing_rates",
    "plot_intervals",
    "plot_memberships",
    "plot_muaps",
    "plot_permutations",
    "plot_raster",
    "plot_reconstruction",
    "plot_recordings_needed",
    "plot_roc",
    "plot_search",
    "plot_share_answered",
    "plot_signal",
    "plot_stress",
    "plot_subjects",
    "plot_template",
    "plot_templates",
    "plot_turns_amplitude",
    "plot_unit_evidence",
    "plot_weights",
    "unit_color",
]
