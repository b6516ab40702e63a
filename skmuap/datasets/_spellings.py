"""One spelling for each label and subject, and one label for each subject."""

import re
import unicodedata
import warnings
from collections import Counter, defaultdict

from .._messages import Argument, Message, in_brief
from ..exceptions import LeakageWarning
from ._cohort import Member


def unify_spellings(members: list[Member], numbered_per_class: bool) -> None:
    labels = _usual_spellings([member.label for member in members])
    subjects = _usual_spellings([member.subject for member in members])
    labels_of, by_number = defaultdict(set), defaultdict(set)
    for member, label, subject in zip(members, labels, subjects, strict=True):
        member.label = label.upper() if label.upper() in ("NOR", "MYO", "ALS") else label
        member.subject = f"{member.label}/{subject}" if numbered_per_class else subject
        labels_of[member.subject].add(member.label)
        by_number[member.label, re.sub(r"^0+|\.0$", "", subject)].add(subject)
    if torn := [f"{s!r} ({', '.join(sorted(ls))})" for s, ls in labels_of.items() if len(ls) > 1]:
        cause = f"These subjects have more than one label: {in_brief(torn)}. "
        remedy = "Correct the labels, or if numbers start again in each class, pass "
        raise ValueError(Message(cause, remedy, Argument("numbered_per_class", "True"), "."))
    if alike := [sorted(names) for names in by_number.values() if len(names) > 1]:
        message = f"These count as different subjects, but may be the same: {in_brief(alike)}."
        warnings.warn(message, LeakageWarning, stacklevel=3)


def _usual_spellings(texts: list[str]) -> list[str]:
    tidy = [unicodedata.normalize("NFC", " ".join(text.split())) for text in texts]
    usual: dict[str, str] = {}
    for text, _ in Counter(tidy).most_common():
        usual.setdefault(text.casefold(), text)
    return [usual[text.casefold()] for text in tidy]
