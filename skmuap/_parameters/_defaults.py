"""Defaults that several functions share."""

# A recording with a smaller share free of faults is left out.
MIN_USABLE = 0.2
# A motor unit of this quality counts as reliable. Below it, most of a unit's firings are wrong.
SURE_QUALITY = 0.6
