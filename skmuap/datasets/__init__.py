"""Load your own recordings or the public data sets, or simulate a cohort."""

from ._annotated import load_annotations
from ._fetch_mendeley import fetch_mendeley
from ._fetch_n2001 import fetch_n2001
from ._folder import load_folder
from ._mendeley import load_mendeley
from ._n2001 import load_n2001
from ._simulation import make_cohort, make_recording
from ._table import load_table

__all__ = [
    "fetch_mendeley",
    "fetch_n2001",
    "load_annotations",
    "load_folder",
    "load_mendeley",
    "load_n2001",
    "load_table",
    "make_cohort",
    "make_recording",
]
