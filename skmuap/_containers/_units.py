"""Units of voltage, and units that are surely something else."""

import re
import unicodedata

_MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
# Force, mass, length, angle, pressure, temperature, current, rate and share. Counts and arbitrary
# units are not here, since a user may know what voltage those stand for.
_OTHER_QUANTITY = re.compile(
    r"[kmc]?n|[kmc]?n[.·*-]?[mc]?m|newtons?|k?gf?|kilograms?|lbs?|lbf|[mcu]?m|[mc]?m/s(\^?2|/s)?"
    r"|(deg(rees?)?|°|rad)(/s(ec)?)?|dps|mmhg|cmh2o|k?pa|m?bar|psi|(deg|°)[cf]|celsius|[munp]a"
    r"|[mu]?l(/s|/min)?|k?hz|[br]pm|%.*|percent|k?ohms?|[munpf]t|us(iemens)?|microsiemens|w|watts?|db"
)


def _spelled(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("Â", "")).casefold().strip(" \0")
    return text.replace("μ", "u").replace(" ", "")


def microvolts_per(unit: str) -> float | None:
    """The size of a voltage unit in any spelling; None if it is not one."""
    text = re.sub(r"volts?$", "v", _spelled(unit))
    for word, letter in (("micro", "u"), ("milli", "m"), ("nano", "n")):
        text = text.replace(word, letter)
    return _MICROVOLTS.get(text)


def is_other_quantity(unit: str) -> bool:
    return _OTHER_QUANTITY.fullmatch(_spelled(unit)) is not None
