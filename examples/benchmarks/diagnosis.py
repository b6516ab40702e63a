"""What the diagnosis pipeline's score rests on: its features, the recording, and confounds."""

import numpy as np
import pandas as pd
from _amplifiers import FURTHER_CHANGES
from _common import mendeley, protocol_cohorts, table, write_page
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GridSearchCV

from skmuap.model_selection import check_confounds, evaluate, stress_test
from skmuap.pipeline import make_diagnosis_pipeline

FAMILIES = {
    "Turns": "interference__.*turn",
    "Spikes": "interference__spike",
    "Octaves": "interference__octave",
    "Rhythm": "interference__rhythm",
    "All interference": "interference__",
    "Morphology": "morphology__",
    "Firing": "firing__",
}


def classifier():
    return make_diagnosis_pipeline(version="0.4")[3:]


def shown(result):
    row = result.scores.loc["recording", "balanced_accuracy"]
    return f"{row.score:.3f} ({row.low:.2f}–{row.high:.2f})"


def with_hum(recording):
    time = np.arange(recording.n_samples) / recording.fs
    phases = np.random.default_rng(np.abs(recording.signal).argmax()).uniform(0, 2 * np.pi, 2)
    hum, drift = np.sin(2 * np.pi * np.outer([50, 0.5], time) + phases[:, None])
    return recording.with_signal(recording.signal + 100 * hum + 200 * drift)


class Study:
    def __init__(self, cohort):
        self.X, self.y, self.groups, self.cv = (
            cohort.data,
            cohort.target,
            cohort.groups,
            cohort.folds,
        )
        measure = make_diagnosis_pipeline(version="0.4", n_jobs=-1)[:3].set_output(
            transform="pandas"
        )
        self.features = measure.fit_transform(self.X)

    def run(self, model=None, columns=slice(None), y=None):
        y = self.y if y is None else y
        X = self.features.loc[:, columns]
        return evaluate(model or classifier(), X, y, self.groups, cv=self.cv)

    def run_on(self, rows):
        """In the folds that ``evaluate`` chooses."""
        return evaluate(classifier(), self.features[rows], self.y[rows], self.groups[rows])

    def variants(self):
        grid = {"classify__C": [0.01, 0.03, 0.1, 0.3]}
        search = GridSearchCV(classifier(), grid, scoring="balanced_accuracy")
        return {
            "In the folds of `skmuap evaluate`": shown(self.run_on(slice(None))),
            "Over 20 random splits into five folds": shown(
                evaluate(classifier(), self.features, self.y, self.groups, n_repeats=20)
            ),
            "With `C` chosen inside each fold": shown(self.run(search)),
            "Normal or not, from the three-class answers": shown(
                self.run().normal_against_abnormal()
            ),
            "Normal or not, trained on two classes": shown(
                self.run(y=np.where(self.y == "NOR", "NOR", "abnormal"))
            ),
        }

    def stressed(self):
        changes = FURTHER_CHANGES | {"Hum of 100 µV and drift of 200 µV": with_hum}
        study = make_diagnosis_pipeline(version="0.4"), self.X, self.y, self.groups
        found = stress_test(*study, stresses=changes, cv=self.cv, n_jobs=-1).drop("none")
        return {
            name: f"{row.difference:+.3f} ({row.unfamiliar:.0%})" for name, row in found.iterrows()
        }

    def families(self):
        chosen = {name: self.features.columns.str.match(own) for name, own in FAMILIES.items()}
        return {
            name: " / ".join(f"{self.run(columns=c).balanced_accuracy:.3f}" for c in (own, ~own))
            for name, own in chosen.items()
        }

    def confirmed(self):
        """Trained on the folder that helped to choose the design, and tested on the other."""
        is_seen = np.isin(self.groups, mendeley().groups)
        model = classifier().fit(self.features[is_seen], self.y[is_seen])
        return balanced_accuracy_score(self.y[~is_seen], model.predict(self.features[~is_seen]))


if __name__ == "__main__":
    studies = {cohort.name: Study(cohort) for cohort in protocol_cohorts()}

    def for_both(measure, corner=""):
        columns = {name: measure(study) for name, study in studies.items()}
        return table(pd.DataFrame(columns).to_dict("index"), corner)

    n2001 = studies["N2001"]
    metadata = pd.DataFrame([dict(recording.metadata) for recording in n2001.X])
    is_low = (metadata["level"] == "low").to_numpy()
    alone = check_confounds(n2001.run(), metadata[["age", "gender", "level"]]).alone
    write_page(
        "diagnosis",
        variants=for_both(Study.variants),
        further=for_both(Study.stressed, "Test recordings"),
        families=for_both(Study.families, "Alone / without"),
        confirmed=studies["Mendeley"].confirmed(),
        n_low=is_low.sum(),
        low=shown(n2001.run_on(is_low)),
        confounds=", ".join(
            "{} {:.2f} ({:.2f}–{:.2f})".format(name, *row) for name, row in alone.iterrows()
        ),
    )
