"""What a column's heading, or a variable's name, says about it."""

import re
import unicodedata

from .._channel import Unit
from .._units import is_other_quantity, microvolts_per

SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisec", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "μsec", "microsec", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["nsec", "nanosecond", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "minutes"], 60.0),
}
TIME_WORDS = {"t", "time", "times", "timestamp", "timestamps", "zeit", "temps", "tiempo", "tempo"}
# An amplifier's or display's setting has a unit too, which is not that of the samples.
_SETTING = re.compile(
    r"range|sensitiv|gain|full.?scale|div\b|thresh|trigger|noise|offset|limit|resolution|stim"
    r"|calib|display|batter|supply|reference",
    re.IGNORECASE,
)
_SCALED = re.compile(
    r"(?:[x×*(\[]\s*|\d[.,e^])-?\d+\s*[mµμun]?V\b|\b[mµμun]?V\s*[x×*/]\s*(\d|bit|lsb|count)"
    r"|\b[mµμun]?V\s*[)\]]\s*[x×*/]\s*\d"
)
# After other words, a lone V may be a numeral, as in "Abductor digiti V".
_BEFORE_VOLTS = re.compile(
    r"s?emg\d*|signal|voltage|amplitude|data|values?|in|raw|ch(an|annel)?|ch\w*\d"
)
# A key with its value, as in "Level (mV) 50", is no heading.
_HAS_VALUE = re.compile(r"[:=]\s*[±+-]?\s*\d|V[)\]][\s,;]+[±+-]?[\d.,]+[\s,;]*$")
# The length of a step, as in "(0.05 ms)", "(50 us each)" or "(1/20000 s)".
_STEP = re.compile(
    r"[(\[]\s*[x×]?(?P<form>1/|10\^)?(?P<number>-?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\s*"
    r"[^\W\d]+(?:[ /][^\W\d]+)*\s*[)\]]\s*$"
)


def words(heading: str) -> list[str]:
    text = unicodedata.normalize("NFKC", heading.replace("Â", ""))
    return re.findall(r"[^\W_]+", text.casefold())


def is_setting(text: str) -> bool:
    return _SETTING.search(text) is not None


def unit_in(heading: str, where: str, may_be_title: bool = False) -> Unit | None:
    """The unit in the brackets of "EMG (mV)", or at the end of "emg_uV"."""
    if may_be_title and (is_setting(heading) or _HAS_VALUE.search(heading)):
        return None
    if _SCALED.search(heading):
        return Unit(heading, where)  # such as "(0.1 mV)": the user must say what it means
    bracketed = re.findall(r"[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]", heading)
    if text := next((each for each in bracketed if microvolts_per(each)), None):
        return Unit(text, where)
    if bracketed and is_other_quantity(bracketed[-1]) and bracketed[-1] not in ("L", "M", "m"):
        return None if may_be_title else Unit(bracketed[-1], where)
    *before, last = re.findall(r"[^\W_]+", heading.replace("Â", "")) or [""]
    if not microvolts_per(last):
        return None
    if last in ("V", "v"):
        named = [word.casefold() for word in before if not word.isdecimal()]
        is_plain = not named or bool(_BEFORE_VOLTS.fullmatch(named[-1]))
    else:  # capitals may be initials, and after a number it is a setting
        is_plain = not (last.isupper() and len(last) == 2 and " " in heading.strip())
    is_amount = may_be_title and before and before[-1].isdecimal()
    return Unit(last, where, binding=is_plain and not is_amount)


def seconds_per_unit(heading: str) -> float | None:
    """Of "time (ms)", or of a step such as "0.00025 sec"."""
    heading = re.sub(r"\b(s+|sec)\.ms\b", "s", heading)  # seconds with three decimals
    unit = next((word for word in words(heading)[::-1] if word in SECONDS), None)
    if unit is None:
        return None
    if not (step := _STEP.search(heading)):
        return SECONDS[unit]
    number = float(step["number"].replace(",", "."))
    if step["form"] == "10^":
        number = 10 ** min(number, 9)
    elif step["form"] and number:
        number = 1 / number
    return SECONDS[unit] * number if 0 < number < 1e9 else None


def is_time(heading: str) -> bool:
    parts = words(heading)
    named = bool(parts) and (bool(TIME_WORDS & set(parts)) or parts[-1] in SECONDS)
    unit = unit_in(heading, "")
    return named and not (unit and (microvolts_per(unit.text) or _SCALED.search(heading)))


def is_only_unit(cell: str) -> bool:
    parts = words(re.sub(r"^\W*[\d.,]+\s*(?=[a-zµμ]*s)", "", cell))
    return len(parts) == 1 and (parts[0] in SECONDS or bool(microvolts_per(parts[0])))
