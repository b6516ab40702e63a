"""What a column's heading, or a variable's name, says about it.

A heading is a name, which may be anything, and a unit, which counts only if all of it is
understood and the values agree with it.
"""

import math
import re
import unicodedata

import numpy as np

from ..._containers._units import is_other_quantity, microvolts_per
from ..._signal import Array
from .._channel import Unit, Weight

_SPELLINGS = {
    3600.0: "hr hrs hour hours",
    60.0: "min mins minute minutes",
    1.0: "s sec secs second seconds sek seg sekunden secondes segundos",
    1e-3: "ms msec msecs msek millis millisec millisecs millisecond milliseconds millisekunden",
    1e-6: "us μs usec usecs μsec μsecs micros microsec microsecs microsecond microseconds",
    1e-9: "ns nsec nsecs nanosecond nanoseconds",
}
SECONDS = {word: size for size, spelled in _SPELLINGS.items() for word in spelled.split()}
TIME_WORDS = {"t", "time", "times", "timestamp", "timestamps", "zeit", "temps", "tiempo", "tempo"}
# Of a heading's words, joined.
SUBJECT_HEADING = (
    "(subject|subj|patient|participant|person|user)(id|no|nr|number|code|name)?|pid|mrn"
)
COUNTED = re.compile(r"sample|point|pts|index|idx|tick|frame|count|step", re.I)
# An amplifier's or display's setting has a unit too, which is not that of the samples.
SETTING = re.compile(
    r"range|sensitiv|gain|full.?scale|div\b|thresh|trigger|noise|offset|limit|resolution|stim"
    r"|calib|display|batter|supply|reference|[:=]\s*[±+-]?\s*\d|V[)\]][\s,;]+[±+-]?[\d.,]+[\s,;]*$",
    re.IGNORECASE,
)
# Wherever one of these stands, the numbers are not simply in the unit beside it.
_FACTOR = re.compile(
    r"""[*×]\ ?\d | \d\ ?[*×^] | (?<![^\W_])x\ ?\d*[.\d]\d | \b\d+\ ?x(?!\ ?\d) | \de-?\d  # times
    | ([)\]V]|\b[mu]?s(ec)?)\ ?/\ ?\d | (?<!\d)/\ ?10 | /\ ?div  # divided by
    | (?<![^\s_])(0[.,]\d+|100+)[\ _]*[(\[] | \b(per|of)\ (\d+\ )?[mµμun]?V\b  # an amount of it
    | (ten|hundred|thousand)(ths|s\b|th_|th\ (of|[mµμun]?V\b|\ ))
    | (?<![a-z])(range|gain|scale)(?![a-z])\W{0,4}\d  # a setting
    | (?<![a-z])(counts?|(?<!\d.)(?<!\d)bits?|lsb|adu|divided|units?\ of)(?![a-z])""",
    re.IGNORECASE | re.VERBOSE,
)
_AMOUNT = r"(\d[.,]\d+|\b10+|(±|\+/?-|range|scale) ?\d+)[ _]?"  # and not a channel's number
_POINT = re.compile(r"(?<![^\W_])0[p_](?=\d)")  # a MATLAB name cannot hold a dot
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_UNIT_FILLER = re.compile(r"\b(in|units?|raw|filtered|left|right)\b", re.IGNORECASE)
_VOLTAGE = re.compile(r"(?<![^\W\d_])(?:[mµμun]|m[a-z]+ ?)?V(?:olts?)?(?![^\W_])", re.IGNORECASE)
# After these words, "(V)" may be a numeral.
_NUMBERED = re.compile(
    r"(finger|dig|toe|ray|nerve|lead|trial|site|position|session|visit|test|run|stage|grade|level"
    r"|group|type|class|zone|segment|unit|muscle|meta|patient|subject)\w*"
)
# Only after these is a V without brackets surely volts.
_BEFORE_VOLTS = re.compile(r"s?emg\d*|signal|voltage|amplitude|data|values?|in|raw|chan\w*|ch\d*")
# More than any electrode picks up, and more than any amplifier puts out.
_ELECTRODE_VOLTS, _AMPLIFIER_VOLTS = 0.02, 20
_TIME_UNIT = re.compile(
    r"(?:[x×] ?)?(?:(?<![^\W_xte])(?P<form>1/|10\^)?"
    r"(?P<number>-?\d{0,9}[.,]?\d{1,12}(?:e[-+]?\d+)?)[ _]?)?"
    rf"(?<![^\W\d_])(?P<unit>{'|'.join(SECONDS)})(?![^\W_])"
)
# Beside a unit of time, these leave its size as it is.
_TIME_FILLER = re.compile(
    r"\b(in|of|each|per|sample|steps?|units?|ticks?|\w*time|abs\w*|elapsed|utc|unix|epoch)\b"
    r"|\b(emg\d*|ch\w*|corrected|peak|onset|firing|spike|trial|local|t0=0)\b"
    r"|\b([\d.]+ ?k?hz)\b"
    r"|\b(since|from|after|rel\w*)\b.*|[;,] ?[^\W\d][^\d]*$|[\s/.:;,]"
)


def words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", _folded(heading))


def _folded(heading: str) -> str:
    return unicodedata.normalize("NFKC", heading.replace("Â", "")).casefold()


def unit_in(heading: str, where: str = "", values: Array | None = None) -> Unit | None:
    """The unit in the brackets of "EMG (mV)", or at the end of "emg_uV"."""
    heading = _POINT.sub("0.", heading.replace("Â", ""))
    remarks = [_UNIT_FILLER.sub("", each).strip(" ,;:") for each in _BRACKETED.findall(heading)]
    *before, last = re.findall(r"[^\W_]+", _BRACKETED.sub(" ", heading)) or [""]
    if stated := [each for each in remarks if microvolts_per(each)]:
        text, name, is_whole = stated[0], [*before, last], len(set(stated)) == 1
    elif remarks and is_other_quantity(remarks[-1]) and remarks[-1] not in "lLmM":  # sides, sexes
        return Unit(remarks[-1], where, Weight.PLAIN)
    elif microvolts_per(last) and not heading.rstrip().endswith((")", "]")):
        is_initials = last.isupper() and len(last) == 2 and " " in heading.strip()
        is_amount = re.search(rf"{_AMOUNT}{last}\W*$", heading)
        text, name, is_whole = last, before, not (is_initials or is_amount)
    elif any(map(_VOLTAGE.search, [*remarks, last])) or microvolts_per(last):
        return Unit(heading, where, Weight.DOUBT)
    else:
        return None
    if _FACTOR.search(heading):
        return Unit(heading, where, Weight.DOUBT)
    peak = math.nan if values is None else float(np.abs(values).max(initial=0))
    is_small = peak * (microvolts_per(text) or 1) < 1e6 * _ELECTRODE_VOLTS
    named = next((word.casefold() for word in name[::-1] if word and not word.isdecimal()), "emg")
    if text in ("V", "v", "MV") and (not is_small or heading.endswith(" V")):
        is_bracketed_volts = stated and text != "MV" and not _NUMBERED.fullmatch(named)
        is_whole &= bool(is_bracketed_volts or _BEFORE_VOLTS.fullmatch(named))
    return if_values_agree(Unit(text, where, Weight.PLAIN if is_whole else Weight.DOUBT), peak)


def if_values_agree(unit: Unit, peak: float) -> Unit:
    if microvolts_per(unit.text) == 1e6 and peak > _AMPLIFIER_VOLTS:
        where = f"{unit.where}, but the values are too large for volts"
        return Unit(unit.text, where, Weight.DOUBT)
    return unit


def seconds_per_unit(heading: str) -> float | None:
    """Of "time (ms)" or "Time in 0.1 ms". None if it gives no unit, and NaN if not understood."""
    text = _POINT.sub("0.", _folded(heading))
    text = re.sub(r"\b(s+|sec)\.(ms|s+)\b", "s", text)  # seconds with decimals
    remarks = _BRACKETED.findall(text) or re.findall(r"[ _]in[ _](.*)", text)
    scope = next((each for each in remarks if _TIME_UNIT.search(each)), text)
    *_, found = None, *_TIME_UNIT.finditer(scope)
    own = found[0] if found else ""
    rest = [each.replace(own, "", 1) for each in remarks if scope in (each, text)]
    has_more = any(_TIME_FILLER.sub("", each.replace("_", " ")) for each in rest)
    if has_more or _FACTOR.search(re.sub("units? of", "", text.replace(own, " ", 1))):
        return math.nan
    if found is None:
        return None
    is_index = scope is text and re.match(r"\d[ _]|[1-4]\d[ _](?![uμ])", own)  # "time_12_s"
    number = 1.0 if is_index else float((found["number"] or "1").replace(",", "."))
    if found["form"]:
        number = 10 ** min(number, 9) if found["form"] == "10^" else 1 / (number or math.nan)
    return SECONDS[found["unit"]] * number if 0 < number < 1e9 else math.nan


def is_time(heading: str, values: Array | None = None) -> bool:
    """Values that go up and down are a signal, even under a name such as "time_series"."""
    parts, unit = words(heading), unit_in(heading)
    named = bool(parts) and (bool(TIME_WORDS & set(parts)) or parts[-1] in SECONDS)
    if not named or (unit and microvolts_per(unit.text)):
        return False
    steps = np.diff(np.empty(0) if values is None else values[:20_000].astype(float))
    fewer, more = sorted([np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)])
    return bool(fewer <= max(2, more / 4))


def is_only_unit(cell: str) -> bool:
    parts = words(re.sub(r"^\W*[\d.,]+\s*(?=[a-zµμ]*s)", "", cell))
    return len(parts) == 1 and (parts[0] in SECONDS or bool(microvolts_per(parts[0])))
