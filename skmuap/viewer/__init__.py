"""Explore, tune and correct a decomposition in the browser. It needs the ``viewer`` extra."""

from ._api import export, view

__all__ = ["export", "view"]
