"""What a key such as "Force sampling rate (kHz)" or ``fs_emg`` states, and about which channel."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..._containers._units import is_other_quantity, microvolts_per
from .._channel import Gain, Rate, Statement, Unit, Weight
from .._evidence import HIGHEST_RATE_HZ, LOWEST_EMG_RATE_HZ
from ._headings import SECONDS, TIME_WORDS, words

_KINDS = {
    "rate": r"fs|sr|sfreq|srate|f ?samp\w*|samp\w* ?(rate|freq\w*)|abtast\w+|samples per s\w*"
    r"|(re|down|sub) ?sampl(ed|ing)( ?(rate|freq\w*))?|decimated|sampled|rate",
    "interval": r"dt|delta t|samp\w* ?(interval|period)|time ?step|isi|interval",
    "reduction": r"(decimation|(down|sub) ?sampl\w*)( ?factor)?",
    "unit": r"y?units?|einheit|unité",
    "scale": r"scal(e|ing)( ?factor)?|multipl[iy]\w*|conversion( factor)?|gain|resolution|lsb",
}
# Words that leave a statement about the samples in the file.
_NEUTRAL = SECONDS.keys() | words(
    "emg semg needle data signal signals export exported output file recording recorded "
    "acquisition the a an of at in is was are with to for all channel channels value values "
    "amplitude voltage adc y physical effective actual final new stored saved hz khz mhz ks"
)
_OTHER_SUBJECTS = TIME_WORDS.union(
    words(
        "force torque video camera frame acc accel accelerometer imu gyro gyroscope ecg ekg eeg "
        "audio trigger stim stimulus stimulation motion marker kinematics angle goniometer "
        "temperature pressure heart firing motor refresh baud bit sweep x domain display screen"
    )
)
_OF_ANOTHER_RATE = re.compile(
    r"orig|before|prior|raw|nominal|max|hardware|decim|downs|multiplex|^\s*[/*×x]\s*\d", re.I
)
_OF_SCALES = re.compile(r"\d|^(cal|amp|vert|bit|count|dig|factor|by|per)")
_HERTZ = {"hz": 1.0, "hertz": 1.0, "sps": 1.0, "mhz": 1e6}
_HERTZ |= dict.fromkeys(["khz", "kilohertz", "ks", "ksps", "ksamples"], 1e3)
_NUMBER = r"\d{1,3}(?:[ '’\u00a0\u202f]\d{3})+(?![\d.,])|\d[\d.,]*(?:e[-+]?\d+)?|\.\d+"


class Key(NamedTuple):
    """``qualifiers`` are the words that may say whose statement it is."""

    kind: str
    name: str
    qualifiers: frozenset[str]
    words: list[str]


def parse_key(text: str) -> Key | None:
    parts = words(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text))
    joined = " ".join(parts)
    for kind, pattern in _KINDS.items():
        if match := re.search(rf"\b({pattern})(k?hz)?\b", joined):
            rest = set(f"{joined[: match.start()]} {joined[match.end() :]}".split())
            own = {word for word in rest - _NEUTRAL if not microvolts_per(word)}
            return Key(kind, match[1], frozenset(own), [*parts, match[match.re.groups] or ""])
    return None


def is_about(key: Key, channel: str, others: Sequence[str]) -> bool | None:
    """Whether a statement is this channel's; None where that cannot be told."""
    own = set(words(channel))
    if "emg" in key.words and "emg" not in own and any("emg" in words(name) for name in others):
        return False
    # A channel's whole name may be a word that is otherwise neutral, as in "A unit".
    if any(len(name) == 1 and name.casefold() in set(key.words) - own for name in others):
        return False
    if key.qualifiers <= own:
        return True
    foreign = key.qualifiers - own
    if foreign & _OTHER_SUBJECTS or any(key.qualifiers <= set(words(name)) for name in others):
        return False
    return None


def is_clinical_score(key: Key, value: str) -> bool:
    """Whether it is as in "pain_scale = 4": a grade, under a name that nothing ties to a signal."""
    if all(map(_OF_SCALES.search, key.qualifiers)) or key.name != "scale":
        return False
    grade = next(iter(_readings(value)), 0.0)
    return grade == 0 or (1 <= grade <= 100 and grade % 0.5 == 0)


def statement(
    key: Key, value: str, where: str, weight: Weight, is_counts: bool
) -> Statement | None:
    """``is_counts`` is whether the samples are whole numbers, which a scale may still await."""
    if key.kind == "unit":
        return _unit(value.strip(" '\"[]()."), where, weight)
    match = re.match(rf"\W*?({_NUMBER})\s*([^\W\d]*)(.*)", value, re.IGNORECASE)
    if match is None or not (numbers := _readings(match[1])):
        return None
    suffix, remark = " ".join(words(match[2])), match[3]
    if not suffix and re.match(r"[-:]\d|/\d+/", remark):
        return None  # a date or a time of day
    if key.kind == "scale":
        gain = Gain(None, where, weight)
        return None if numbers == (1,) else _gain(key, suffix, remark, gain, is_counts)
    sizes = SECONDS if key.kind == "interval" else _HERTZ
    size = next((sizes[word] for word in [suffix, *key.words[::-1]] if word in sizes), None)
    is_reduction = key.kind == "reduction" or re.match(r"(re|down|sub) ?sampl|decim", key.name)
    if is_reduction and size is None and max(numbers) < LOWEST_EMG_RATE_HZ:
        return None if numbers == (1,) else Rate((), where, Weight.DOUBT)
    is_when = key.name == "sampled" and "at" not in key.words and max(numbers) < 2100
    if size is None and (is_when or (suffix[:1] not in "km" and max(numbers) < 20)):
        return None  # as in "Sampled: 2020" and "Sampling frequency: 2 per week"
    if _OF_ANOTHER_RATE.search(remark):
        weight = Weight.DOUBT
    if key.kind == "interval":
        scales = [size] if size else [1, 1e-3, 1e-6]
        rates = [1 / (number * scale) for number in numbers for scale in scales]
        stated = _rate(rates, where, weight, bool(size), _rounding_error(match[1]))
        return stated._replace(may_be_stimulus=key.name == "isi")
    if size == 1 and "," in match[1] and len(numbers) == 2 and numbers[0] < 100:
        numbers = numbers[1:]  # nobody writes 20 Hz as "20,000 Hz"
    rates = [number * scale for number in numbers for scale in ([size] if size else [1, 1e3])]
    return _rate(rates, where, weight, bool(size) and len(numbers) == 1)


def _gain(key: Key, suffix: str, remark: str, gain: Gain, is_counts: bool) -> Gain | None:
    """None for a setting of the amplifier, and for a clinician's scale such as "MRC scale: 4"."""
    if re.match(r"\s*(/|per)\s*(bit|lsb|count|adu|step|digit)", remark, re.IGNORECASE):
        return gain if is_counts else None
    is_ours = gain.weight or "factor" in key.name or all(map(_OF_SCALES.search, key.qualifiers))
    is_factor = suffix in ("", "x", "counts", "adu", "bits") and not re.match(r"%|/\d|/div", remark)
    if not (is_ours and is_factor) or key.name.startswith(("gain", "resolution")):
        return None
    if key.name == "scale" or not gain.weight:
        return gain._replace(weight=Weight.DOUBT) if is_counts else None
    return gain


def _rounding_error(number: str) -> float:
    """0.0427 ms is a rounded figure, whereas 0.05 ms is surely exact."""
    digits = len(re.sub(r"e.*|\D", "", number.lower()).lstrip("0"))
    return 5 * 10.0**-digits if digits > 2 else 0.0


def _unit(text: str, where: str, weight: Weight) -> Unit | None:
    """None for a value that is no unit of measurement, as in "Unit: neurology"."""
    if microvolts_per(text) or is_other_quantity(text):
        return Unit(text, where, weight)
    if re.search(
        r"\d\s*[mµμun]?V|V\s*[x×*/]|(?i:count|adc|adu\b|raw|bit|lsb|a\.?u\b|arbitrary)", text
    ):
        return Unit(text, where, Weight.DOUBT)
    first = re.split(r"[\s(]", text)[0]
    return Unit(first, where, weight) if microvolts_per(first) else None


def _rate(rates: list[float], where: str, weight: Weight, is_sure: bool, error: float = 0) -> Rate:
    possible = tuple(float(f"{rate:.12g}") for rate in rates if is_sure or rate < HIGHEST_RATE_HZ)
    return Rate(possible, where, weight if possible else Weight.DOUBT, error)


def _readings(text: str) -> tuple[float, ...]:
    """20.000 and 20,000 may each be twenty, or twenty thousand."""
    text = re.sub(r"[ '’\u00a0\u202f]", "", text).rstrip(".,")
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        return float(text.replace(",", ".")), float(re.sub(r"[.,]", "", text))
    if re.fullmatch(r"\d{1,3}(,\d{3})+\.\d+|\d{1,3}(\.\d{3})+,\d+", text):
        text = re.sub(r"[.,](?=.*[.,])", "", text)
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return ()
    return (number,) if 1e-300 < number < 1e300 else ()
