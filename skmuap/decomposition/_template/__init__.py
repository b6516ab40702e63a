"""Decomposition by template matching. ``_trains`` runs it, and ``_sorting`` repeats stages 2 to 5.

1. ``_drift``: after whitening, a slow change that all units share is undone.
2. ``_seeding``: shapes that recur become templates.
3. ``.._pursuit``: the signal is explained as a sum of templates.
4. ``_revision``: units are split, merged and dropped.
5. ``_expectation``: each unit's rhythm settles its doubtful firings.
6. ``_quality``: each unit is rated.

``_unsteady`` exempts clear units from the rules of rhythm, and ``_oversights`` finds what those
rules got wrong. ``_voting`` combines several searches. ``_completion`` adds the result to units
that a user has corrected.
"""

from ._estimator import TemplateDecomposer

__all__ = ["TemplateDecomposer"]
