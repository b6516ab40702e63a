"""Write the fuzzy decomposer's pins again, since SciPy 1.18 rounds its single-precision FFT anew.

It was run once, on version 0.3, in ``tests``: ``python -m released.write_fuzzy_under_scipy_1_18``.
"""

from pathlib import Path

import scipy

import skmuap

from . import pins

if __name__ == "__main__":
    assert skmuap.__version__ == "0.3.0" and scipy.__version__.startswith("1.18.")
    path = Path(__file__).with_name("format_3") / "fuzzy_under_scipy_1_18.json"
    pins.write_json(path, pins.of_decomposer("fuzzy"))
