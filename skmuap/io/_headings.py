"""What a column's heading or a title line says about units and rates."""

import re
import unicodedata

from ._channel import microvolts_per

_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "μsec", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["min", "minutes"], 60.0),
}
_TIME_WORDS = {"t", "time", "times", "timestamp", "timestamps", "zeit", "temps", "tiempo", "tempo"}
_STATED_RATE = re.compile(
    r"\b(?:fs|sampl\w*[ _]?(?:rate|freq\w*))\W{0,3}(k?hz)?\W{1,8}(\d+(?:[.,]\d+)?)[ ,;\t]*(k?hz)?",
    re.IGNORECASE,
)


def words(heading: str) -> list[str]:
    return re.findall(
        r"[^\W_]+", unicodedata.normalize("NFKC", heading.replace("Â", "")).casefold()
    )


def voltage_unit(heading: str) -> str | None:
    """The unit that ends a heading such as "EMG (mV)" or "emg_uV", or stands in its brackets."""
    if re.search(r"(?:[x×*(\[]\s*|\d[.,e^])-?\d+\s*[mµμun]?V\b", heading):
        return heading  # a scaled unit such as "(0.1 mV)": the user must say what it means
    if re.search(r"[:=]\s*[±+-]?\s*\d[\d.,]*\s*[mµμun]?V\b", heading):
        return None  # a setting such as "Range: 10 mV"
    bracketed = re.findall(r"[(\[]\s*(?:in )?([^()\[\]]*)[)\]]", heading)
    unit = next((word for word in bracketed + words(heading)[-1:] if microvolts_per(word)), None)
    return None if unit is None else unit.replace("v", "V").replace("Volt", "volt")


def seconds_per_unit(heading: str) -> float | None:
    return next((_SECONDS[word] for word in words(heading)[::-1] if word in _SECONDS), None)


def is_time(heading: str) -> bool:
    parts = words(heading)
    named = bool(parts) and (bool(_TIME_WORDS & set(parts)) or parts[-1] in _SECONDS)
    return named and not voltage_unit(heading)


def is_only_unit(heading: str) -> bool:
    parts = words(heading)
    return len(parts) == 1 and (parts[0] in _SECONDS or bool(microvolts_per(parts[0])))


def stated_rate(title: str) -> float | None:
    """The rate in a line such as "Sampling rate: 20 kHz". It must name Hz or kHz."""
    match = _STATED_RATE.search(title)
    if not match or not (unit := match[1] or match[3]):
        return None
    if unit.lower() == "hz" and re.fullmatch(r"\d{1,3}[.,]\d{3}", match[2]):
        return None  # 20,000 or 20.000
    return float(match[2].replace(",", ".")) * (1000 if unit.lower() == "khz" else 1)


def stated_unit(title: str) -> str | None:
    match = re.search(r"\bunits?\W{1,4}(\w+)", title, re.IGNORECASE)
    return match[1] if match and microvolts_per(match[1]) else None
