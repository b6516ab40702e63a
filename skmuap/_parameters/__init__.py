"""Checking the values of parameters, and the text that describes the common ones."""

from ._channels import choose_channel
from ._checks import (
    check_band,
    check_below_nyquist,
    check_choice,
    check_edges,
    check_flags,
    check_integer,
    check_number,
    check_selection,
)
from ._defaults import MIN_USABLE, SURE_QUALITY
from ._descriptions import fill_doc

__all__ = [
    "MIN_USABLE",
    "SURE_QUALITY",
    "check_band",
    "check_below_nyquist",
    "check_choice",
    "check_edges",
    "check_flags",
    "check_integer",
    "check_number",
    "check_selection",
    "choose_channel",
    "fill_doc",
]
