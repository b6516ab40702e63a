"""Whether a healthy subject's behaviour, or the room's interference, changes their diagnosis."""

from functools import partial

import numpy as np
import pandas as pd
from _common import mendeley, n2001, r00108, table, write_page
from _hard_signals import mixtures, simulations
from clinic import INTERFERENCE
from decomposition import score

from skmuap import set_config
from skmuap.decomposition import TemplateDecomposer
from skmuap.model_selection import evaluate, stress_test
from skmuap.model_selection._changes import STRESSES
from skmuap.pipeline import (
    make_diagnosis_pipeline,
    make_motor_unit_pipeline,
    make_portable_pipeline,
)
from skmuap.preprocessing import EMGFilter

MODELS = {
    "Diagnosis 0.3": make_diagnosis_pipeline(version="0.3"),
    "Diagnosis 0.4": make_diagnosis_pipeline(version="0.4"),
    "Motor units": make_motor_unit_pipeline(version="0.4"),
    "Portable": make_portable_pipeline(version="0.4"),
}


def with_gain(gain_at, recording):
    """``gain_at`` takes the times in seconds."""
    gain = gain_at(np.arange(recording.n_samples) / recording.fs)
    return recording.with_signal(gain * (recording.signal - recording.offset_uv))


def with_more_units(recording):
    """A shifted copy fades in and out, as if units were recruited in half of every 2.5 s."""
    copy = recording.with_signal(np.roll(recording.signal, recording.n_samples // 3))
    added = with_gain(lambda s: 0.8 * np.sin(2 * np.pi * 0.4 * s).clip(0), copy)
    return recording.with_signal(recording.signal + added.signal)


def with_drifting_pulses(recording):
    """Two in each cycle of a mains whose frequency wanders by 0.04 %."""
    times = np.arange(recording.n_samples) / recording.fs
    ms = 1000 * ((times + 4e-4 * np.sin(0.2 * np.pi * times) / (0.2 * np.pi)) % 0.01)
    return recording.with_signal(recording.signal + 100 * np.exp(-ms / 0.3) * np.cos(7.5 * ms))


GAINS = {
    "Fading from 1.4 to 0.6": lambda s: 1.4 - 0.8 * s / s[-1],
    "A step from 0.75 to 1.3": lambda s: np.where(s < s[-1] / 2, 0.75, 1.3),
    "A brief let-up, to 0.3": lambda s: 1 - 0.7 * np.exp(-(((s - 0.45 * s[-1]) / 0.25) ** 2)),
    "A tremor of 30 % at 6 Hz": lambda s: 1 + 0.3 * np.sin(2 * np.pi * 6 * s),
}
CHANGES = {
    **{
        name[0].upper() + name[1:]: STRESSES[name]
        for name in ("sway of 25 %", "mains pulses of 100 µV", "tone of 10 µV")
    },
    "Pulses of 100 µV at a drifting 100 Hz": with_drifting_pulses,
    "A stimulator: 1 mV at 3 Hz": INTERFERENCE["A stimulator: 1 mV at 3 Hz"],
    **{name: partial(with_gain, gain_at) for name, gain_at in GAINS.items()},
    "More units, half of the time": with_more_units,
}


def column(model, cohort):
    study = model, cohort.data, cohort.target, cohort.groups
    repeated = evaluate(*study, n_repeats=20).scores["score"]
    healthy = {recording.name for recording in cohort.data[cohort.target == "NOR"]}

    def if_healthy(change, recording):  # the others do not bear on the specificity
        return change(recording) if recording.name in healthy else recording

    changes = {name: partial(if_healthy, change) for name, change in CHANGES.items()}
    specificity = stress_test(*study, stresses=changes)["recall_NOR"]
    return {
        "Balanced accuracy per recording": repeated["recording", "balanced_accuracy"],
        "Balanced accuracy per subject": repeated["subject", "balanced_accuracy"],
        "Specificity": specificity["none"],
        **(specificity.drop("none") - specificity["none"]).map("{:+.3f}".format),
    }


def cost_of_levelling():
    cases = {
        "R00108": [(*r00108(), None)],
        "18 sums of three N2001 recordings": mixtures(),
        "The five simulations": simulations("decomposition"),
        "Five crowded or jittery simulations": simulations("hard"),
    }

    def decompose(is_levelled, recording):
        (filtered,) = EMGFilter(level_amplitude=is_levelled).transform([recording])
        return TemplateDecomposer().decompose(filtered)

    rows = {
        name: {str(on): score(partial(decompose, on), own)[0] for on in (False, True)}
        for name, own in cases.items()
    }
    return table(rows, "`level_amplitude`")


if __name__ == "__main__":
    set_config(cache_memory_mb=4000)
    tables = {}
    for name, cohort in {"mendeley": mendeley("."), "n2001": n2001()}.items():
        columns = {title: column(model, cohort) for title, model in MODELS.items()}
        tables[name] = table(pd.DataFrame(columns).to_dict("index"))
        print(tables[name], flush=True)
    write_page("habits", levelling=cost_of_levelling(), **tables)
