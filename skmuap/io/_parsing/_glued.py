"""Labels that stand on the same line as their samples, as in ``Data(uV)=1,2,3``."""

import re

_VALUE = r"[-+]?[\d.]+(?:e[-+]?\d+)?"
_BEFORE_MANY = re.compile(
    rf"^([^\W\d][^=:\n]{{0,60}})[=:] *(?=(?:{_VALUE}[,; \t]+){{16}})", re.M | re.I
)
# Above other lines of numbers, the label itself must say that its values are samples.
# "Data:" alone is a date in several languages.
_SAMPLES_LABEL = r"data(?==)|(?:data|emg|samples|signal|values) ?[(\[][mµμun]?V[)\]](?:<\d+>)?"
_BEFORE_LINES = re.compile(
    rf"^({_SAMPLES_LABEL})[=:] *(?=(?:{_VALUE}[,; \t]+)*(?:{_VALUE})?/?\n *[-+.\d])", re.M | re.I
)
_TITLE_CHARACTERS = 50_000
# Fewer values on each line may as well be channels.
_FEWEST_WRAPPED = 8


def without_glued_labels(text: str) -> tuple[str, list[str]]:
    """The text with one label on a line of its own; or without several, and a list of them."""
    head = text[:_TITLE_CHARACTERS]
    head = head[: max(head.rfind("="), head.rfind(":")) + 1000]  # spare the search the samples
    if glued := _BEFORE_LINES.search(head):
        return f"{text[: glued.end(1)]}\n{_unwrapped(text[glued.end() :])}", []
    if not (glued := _BEFORE_MANY.search(head)):
        return text, []
    if re.compile(r"\n *[-+.\d]").search(text, glued.end()):
        return text, []  # a title with a value for each column of the table below
    if len(labels := _BEFORE_MANY.findall(text)) > 1:
        return _BEFORE_MANY.sub("", text), labels
    return f"{text[: glued.end(1)]}\n{text[glued.end() :]}", []


def _unwrapped(body: str) -> str:
    """One label names one signal, however many lines its values take."""
    lines = [line.strip(" \t,;/") for line in body.strip().split("\n")]
    if len(re.findall(_VALUE, lines[0])) < _FEWEST_WRAPPED or re.search(r"[^\W\deE]", body):
        return body
    separator = next((mark for mark in ";\t " if mark in lines[0].replace(", ", ",")), ",")
    return separator.join(lines)
