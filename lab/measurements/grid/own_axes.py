"""The axes that a grid names, and that the usual simulated bench lacks."""

import difflib
from contextlib import suppress
from typing import Any

from lab.files import quantities
from lab.files.key_paths import texts_in

_SORTS = {"m": "linear", "rad": "rotary"}
_USUAL = [name for name in quantities.ROLE_IS_ROTARY if name != "roll"]
_MISSPELT = 0.75  # as in `Layout.axis`, which then gives the right spelling


def axes_to_simulate(vary: Any, pose: Any, stand_ins: Any) -> dict[str, str]:
    """The sort of each, by its unit. These are a plan's keys as written, which may be wrong."""
    vary, pose, stand_ins = (
        one if isinstance(one, dict) else {} for one in (vary, pose, stand_ins)
    )
    found = {}
    for name, values in (vary | pose).items():
        is_known = name in stand_ins or difflib.get_close_matches(str(name), _USUAL, 1, _MISSPELT)
        if name == "roll":
            found[name] = "rotary"
        elif not is_known and quantities.AXIS_NAME.fullmatch(str(name)):
            for text in texts_in(values):
                with suppress(ValueError, KeyError):
                    found[name] = _SORTS[str(quantities.any_quantity(text)[1])]
                    break
    return found
