"""Ready-made pipelines. Each is scikit-learn's own ``Pipeline``, to tune and change as usual."""

from ._ready_made import (
    make_diagnosis_pipeline,
    make_dominant_muap_pipeline,
    make_motor_unit_pipeline,
    make_portable_pipeline,
)

__all__ = [
    "make_diagnosis_pipeline",
    "make_dominant_muap_pipeline",
    "make_motor_unit_pipeline",
    "make_portable_pipeline",
]
