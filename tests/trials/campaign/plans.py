"""The campaign's plans. None has a `reference` key, and only the examples set an IF bandwidth."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

import lab.examples

Keys = dict[str, Any]
_EXAMPLES = Path(lab.examples.__file__).parent
_TURNED_AXES = {
    "spherical-scan": ["turntable", "roll"],
    "cylindrical-scan": ["turntable", "y"],
    "pattern-cut": ["turntable", "roll"],
}


@dataclass(frozen=True)
class Case:
    keys: Keys
    weight: float
    """How often it is drawn. The slow ones are rare, so that the campaign ends in time."""
    by_hand: bool = False
    """Whether an operator stands in for the changer, or on a turntable turns the probe and, in
    cuts, the antenna."""

    @property
    def turns(self) -> bool:
        return self.keys["procedure"] in _TURNED_AXES

    @property
    def manual(self) -> list[str]:
        """The controllers that an operator stands in for."""
        if not (self.by_hand and self.turns):
            return ["changer"] if self.by_hand else []
        return ["scanner", "roll"] if self.keys["procedure"] == "pattern-cut" else ["scanner"]

    @property
    def is_scan(self) -> bool:
        return "plates" not in self.keys

    @property
    def has_one_repeat(self) -> bool:
        return not self.is_scan and self.keys.get("repeats", 1) == 1

    @property
    def family(self) -> str:
        if self.is_scan:
            return "turntable" if self.turns else "scans"
        return "plates, one repeat" if self.has_one_repeat else "plates, repeated"

    @property
    def tolerance(self) -> float:
        """The default of `reference.tolerance`. Stated here, so that no change can ease it."""
        return float(10 ** ((-40 if self.is_scan else -54) / 20))

    @property
    def axes(self) -> list[str]:
        """The axes that motors move while it is measured, apart from a scan's changer."""
        if not self.is_scan:
            return [] if self.by_hand else ["changer"]
        if self.turns:
            axes = _TURNED_AXES[self.keys["procedure"]]
            if self.by_hand:
                return [axis for axis in axes if axis not in self.manual]
            return [*axes, *axes, "polarization"]
        return ["x", "y", "x", "y", "polarization"][: 3 + len(self.keys.get("polarizations", "xy"))]

    @property
    def has_changer(self) -> bool:
        return self.keys["procedure"] != "planar-scan" and not self.turns


def _example(name: str, *without: str) -> Keys:
    keys = yaml.safe_load((_EXAMPLES / f"{name}.yaml").read_text("utf-8"))
    return {key: value for key, value in keys.items() if key not in ("reference", *without)}


def _sweep(start: str, stop: str, points: int) -> Keys:
    return {"sweep": {"start": start, "stop": stop, "points": points, "power": "0 dBm"}}


def _antenna(theta: int, phi: int, **more: str) -> Keys:
    steer = {"theta": f"{theta} deg", "phi": f"{phi} deg"}
    return {"simulate": {"antenna": {"steer": steer, **more}}}


# Five minutes when it is stepped, and two when it is flown.
_SCAN = {
    "procedure": "planar-scan",
    **_sweep("9 GHz", "11 GHz", 3),
    "sector": "38 deg",
    "distance": "45 mm",
    "aperture": "120 mm",
    **_antenna(10, 30),
}
_FLOWN = {"mode": "fly"}
_SHORT_SCAN = _SCAN | {"polarizations": ["x"]} | _antenna(0, 0)
_LONG_SCAN = (
    _SCAN | {"sector": "52 deg", "distance": "60 mm", "co_polarization": "rhcp"} | _antenna(15, 200)
)
_LOW_SCAN = (  # within reach of a NanoVNA and a LibreVNA
    _SCAN
    | _sweep("1.4 GHz", "1.5 GHz", 3)
    | {"sector": "29 deg", "distance": "215 mm", "aperture": "560 mm"}
    | _antenna(5, 120)
)
_RADOME = (
    _example("radome-scan")
    | _sweep("10 GHz", "10 GHz", 1)
    | {"sector": "30 deg", "distance": "65 mm", "aperture": "120 mm"}
    | {"simulate": {"radome": {"layers": [{"eps": 3.4, "tan_delta": 0.01, "thickness": "8 mm"}]}}}
)
_BISTATIC = (
    _example("bistatic-scan")
    | _sweep("5 GHz", "5 GHz", 1)
    | {"sector": "20 deg", "distance": "130 mm", "polarizations": ["y"]}
)
_PLATES = _example("plate-swap", "repeats") | _sweep("300 MHz", "1 GHz", 71)
_THRICE = {"repeats": 3}


def _reflectivity(*without: str) -> Keys:
    keys = _example("reflectivity", *without)
    [absorber] = keys["simulate"]["plates"]["absorber"]
    absorber["table"] = str(_EXAMPLES / absorber["table"])
    return keys


_REFLECTIVITY = _reflectivity("repeats") | _sweep("2 GHz", "18 GHz", 41)

_SPHERE = {
    "procedure": "spherical-scan",
    **_sweep("9 GHz", "10 GHz", 2),
    "radius": "120 mm",
    "antenna_radius": "18 mm",
    **_antenna(20, 120),
}
_CYLINDER = {
    "procedure": "cylindrical-scan",
    **_sweep("9 GHz", "10 GHz", 2),
    "radius": "60 mm",
    "antenna_radius": "15 mm",
    "aperture": "70 mm",
    "sector": "50 deg",
    **_antenna(12, 60),
}
_CUT = {
    "procedure": "pattern-cut",
    **_sweep("5 GHz", "6 GHz", 3),
    "distance": "700 mm",
    "aperture": "120 mm",
    "phi": ["0 deg", "90 deg"],
    **_antenna(8, 30),
}
_ENDLESS = {"simulate": _SPHERE["simulate"] | {"axes": {"roll": "endless"}}}

TURNING_CASES = {
    "sphere": Case(_SPHERE, 3),
    "sphere-half": Case(_SPHERE | {"whole_turn": "turntable"}, 1),
    "sphere-fly": Case(_SPHERE | _FLOWN, 2),
    "sphere-endless": Case(_SPHERE | _FLOWN | _ENDLESS, 2),
    "sphere-by-hand": Case(_SPHERE | _FLOWN, 1, by_hand=True),
    "cylinder": Case(_CYLINDER, 2),
    "cylinder-fly": Case(_CYLINDER | _FLOWN, 2),
    "cut": Case(_CUT, 5),
    "cut-fly": Case(_CUT | _FLOWN, 4),
    "cut-by-hand": Case(_CUT, 3, by_hand=True),
}
"""These take their seeds by dice of their own, which leaves all other seeds' nights alone."""

STRAIGHT_CASES = {
    "scan": Case(_SCAN, 15),
    "scan-short": Case(_SHORT_SCAN, 7),
    "scan-one-way": Case(_SHORT_SCAN | {"path": "one-way"} | _antenna(12, 90), 3),
    "scan-long": Case(_LONG_SCAN, 1.5),
    "scan-low": Case(_LOW_SCAN, 5),
    "fly": Case(_SCAN | _FLOWN, 11),
    "fly-short": Case(_SHORT_SCAN | _FLOWN, 5),
    "fly-long": Case(_LONG_SCAN | _FLOWN, 1.5),
    "radome": Case(_RADOME, 3),
    "radome-by-hand": Case(_RADOME | _FLOWN, 1.5, by_hand=True),
    "bistatic": Case(_BISTATIC, 3),
    "plates": Case(_PLATES, 9),
    "plates-3": Case(_PLATES | _THRICE, 11),
    "plates-by-hand": Case(_PLATES, 2.5, by_hand=True),
    "plates-3-by-hand": Case(_PLATES | _THRICE, 2.5, by_hand=True),
    "reflectivity": Case(_REFLECTIVITY, 5),
    "reflectivity-3": Case(_REFLECTIVITY | _THRICE, 5),
    "reflectivity-by-hand": Case(_REFLECTIVITY, 1.5, by_hand=True),
    "example-scan": Case(_example("planar-scan"), 0.5),
    "example-fly": Case(_example("planar-scan") | _FLOWN, 0.4),
    "example-radome": Case(_example("radome-scan"), 0.4),
    "example-bistatic": Case(_example("bistatic-scan"), 0.2),
    "example-plates": Case(_example("plate-swap"), 4),
    "example-reflectivity": Case(_reflectivity(), 1.5),
}
_BIASED = {"vary": {"bias": ["0 V", "3 V", "6 V"]}, "log": ["current", "temperature"]}
_WITH_GAIN = {"gain": "direct", "probe": {"gain": "1.76 dBi"}}  # which shows a level between states

VARIED_CASES = {
    "bias-scan": Case(_SHORT_SCAN | _WITH_GAIN | _BIASED, 4),
    "bias-fly": Case(_SHORT_SCAN | _WITH_GAIN | _BIASED | _FLOWN, 3),
    "bias-cut": Case(_CUT | _BIASED, 3),
    "bias-plates": Case(_PLATES | _THRICE | _BIASED, 3),
    "bias-plates-by-hand": Case(_PLATES | _THRICE | _BIASED, 1, by_hand=True),
}
"""Only seeds from `FIRST_VARIED_SEED` have these, and they have no others."""
FIRST_VARIED_SEED = 2_000_000
CASES = STRAIGHT_CASES | TURNING_CASES | VARIED_CASES
