"""Cohorts from folders of files, and simulated ones."""

from ._annotated import load_annotations
from ._folder import load_folder
from ._n2001 import load_n2001
from ._simulation import make_cohort, make_recording

__all__ = ["load_annotations", "load_folder", "load_n2001", "make_cohort", "make_recording"]
