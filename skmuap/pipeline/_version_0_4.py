"""The pipelines of version 0.4, which may change until it is released."""

from . import _version_0_3

diagnosis = _version_0_3.diagnosis
portable = _version_0_3.portable
dominant_muap = _version_0_3.dominant_muap
