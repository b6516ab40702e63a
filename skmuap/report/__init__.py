"""Self-contained HTML reports."""

from ._patients import write_patient_report
from ._report import write_report

__all__ = ["write_patient_report", "write_report"]
