"""Our pipelines and two generic classifiers, under the benchmark's protocol."""

import sys

from _common import DATA, PAGES, ROOT, write_page

from skmuap.model_selection import benchmark
from skmuap.pipeline import (
    make_diagnosis_pipeline,
    make_dominant_muap_pipeline,
    make_motor_unit_pipeline,
    make_portable_pipeline,
)
from skmuap.plotting import plot_benchmark

sys.path.append(str(ROOT / "examples" / "networks"))


def models():
    import cnn
    import minirocket

    return {
        "Diagnosis 0.4": make_diagnosis_pipeline(version="0.4"),
        "Motor units": make_motor_unit_pipeline(version="0.4"),
        "Diagnosis 0.3": make_diagnosis_pipeline(version="0.3"),
        "Diagnosis 0.2": make_diagnosis_pipeline(version="0.2"),
        "Portable": make_portable_pipeline(version="0.4"),
        "Portable 0.3": make_portable_pipeline(version="0.3"),
        "Papers, with additions": make_dominant_muap_pipeline(),
        "Papers, as published": make_dominant_muap_pipeline(as_published=True),
        "MiniRocket": minirocket.make_model(),
        "Small CNN": cnn.make_model(),
    }


def write(result):
    plot_benchmark(result)[0].figure.savefig(PAGES / "benchmark.png", dpi=100)
    lines = [line for line in result.to_markdown().splitlines() if "an earlier run" not in line]
    write_page("benchmark", table="\n".join(lines).strip())


if __name__ == "__main__":
    write(benchmark(models(), n2001=DATA / "n2001", mendeley=DATA, n_jobs=-1, progress=True))
