"""Self-contained HTML reports."""

from ._report import write_report

__all__ = ["write_report"]
