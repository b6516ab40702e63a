"""Scoring models on the public cohorts, under one fixed protocol."""

from ._checkpoints import Checkpoints
from ._result import Benchmark
from ._run import benchmark

__all__ = ["Benchmark", "Checkpoints", "benchmark"]
