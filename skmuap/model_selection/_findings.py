"""What the checks of an evaluation found, in sentences. The troubling ones come first."""

from typing import NamedTuple

import pandas as pd

from ._confounds import Confounds
from ._permutation import PermutationResult
from ._result import Evaluation
from ._summary import about_left_out


class Finding(NamedTuple):
    is_trouble: bool
    text: str


def findings(
    result: Evaluation,
    permutations: PermutationResult | None = None,
    stress: pd.DataFrame | None = None,
    confounds: Confounds | None = None,
) -> list[Finding]:
    cautions = [*about_left_out(result), *result.cautions]
    found = [Finding(True, caution) for caution in cautions] + [_of_score(result)]
    if permutations is not None:
        is_chance = permutations.p_value > 0.05
        text = f"Shuffled labels {'often' if is_chance else 'rarely'} score as well"
        found.append(Finding(is_chance, f"{text} (p = {permutations.p_value:.2g})."))
    if stress is not None:
        found += _of_stress(stress)
    if confounds is not None:
        found += [_of_column(name, row) for name, row in confounds.alone.iterrows()]
    checks = {
        "permuted labels": permutations,
        "changed signals (the stress test)": stress,
        "confounds": confounds,
    }
    if absent := [name for name, check in checks.items() if check is None]:
        found.append(Finding(False, f"It was not checked against {', or '.join(absent)}."))
    return sorted(found, key=lambda finding: not finding.is_trouble)


def _of_score(result: Evaluation) -> Finding:
    score, low, high, chance = result.scores.loc["recording", "balanced_accuracy"].iloc[:4]
    verdict = f"{'above' if low > chance else 'not clearly above'} chance ({chance:.2f})"
    text = f"Balanced accuracy per recording is {score:.2f} ({low:.2f} to {high:.2f}), {verdict}."
    return Finding(low <= chance, text)


def _of_stress(stress: pd.DataFrame) -> list[Finding]:
    scores, falls = stress["balanced_accuracy"], stress[stress["flagged"]]
    found = []
    for name, row in falls.sort_values("balanced_accuracy").iterrows():
        text = (
            f'Under "{name}", the score falls from {scores.iloc[0]:.2f} to '
            f"{row['balanced_accuracy']:.2f}."
        )
        if pd.notna(row["unfamiliar"]):
            text += f" The model calls {row['unfamiliar']:.0%} of those recordings unfamiliar."
        found.append(Finding(True, text))
    if held := list(stress.index[1:].difference(falls.index, sort=False)):
        found.append(
            Finding(False, f"The score falls by 0.05 or less under: {'; '.join(map(str, held))}.")
        )
    return found


def _of_column(name: object, row: pd.Series) -> Finding:
    text = (
        f'With no EMG, "{name}" alone scores {row["balanced_accuracy"]:.2f} ({row["low"]:.2f} to '
        f"{row['high']:.2f}), where chance is {row['chance']:.2f}."
    )
    if values := row.get("lopsided"):  # version 0.2 did not look for them
        text += f" Of its values, {values}."
    if row["flagged"]:
        text += " The model may have learned that and not the disease; see its score by stratum."
    return Finding(bool(row["flagged"]), text)
