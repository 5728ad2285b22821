"""The target's, the sphere's and the empty room's scan, and whether each is what it is called."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.findings import Finding, doubt
from analysis.planar.scan import Scan
from analysis.planar.transform import FarField
from analysis.scattering.field import ScatteredField
from analysis.slips import Slip, likeliest_slip

_QUIET_SHARE = 0.25  # of the directions; a judgement


@dataclass(frozen=True)
class ThreeScans:
    """One frequency and one aspect. At the first aspect, the two fields share the room's scan."""

    target: ScatteredField
    sphere: ScatteredField

    def background_not_empty(self) -> Finding | None:
        """With the sphere's scan and the room's exchanged, the sphere still fits its series.

        But a room's waves come from a few directions, and an object scatters into nearly all. So
        of the three scans, the empty room's is the weakest in its quiet directions.
        """
        directions = self.sphere.far.region.sample()
        if not directions.size:
            return None

        def quiet_level(scan: Scan) -> float:
            readings = FarField(scan.windowed(1.0)).readings(directions)
            return float(np.quantile(np.linalg.norm(readings, axis=0), _QUIET_SHARE))

        slips = [
            Slip(exchanged(name, "background"), quiet_level(field.lit))
            for name, field in (("sphere", self.sphere), ("target", self.target))
        ]
        return likeliest_slip(quiet_level(self.sphere.room), slips, floor=0)

    def changed_room(self, misfit: float) -> Slip:
        """What would be left of that misfit, if it comes from a background of another room.

        That leaves one and the same stray field in both scans, and so none in their difference.
        """
        target, sphere = self.target, self.sphere
        between = replace(target, room=sphere.lit, size=max(target.size, sphere.size))
        not_shared = max(between.stray_rms, abs(target.stray_rms - sphere.stray_rms))
        shared = min(target.stray_rms, sphere.stray_rms)
        finding = doubt(
            "background-differs",
            "The target's scan and the sphere's agree on the room, but the background does not. "
            "Scan the empty room again, with the same settings and with nothing else moved.",
        )
        return Slip(finding, misfit * not_shared / shared if shared else misfit)


def exchanged(one: str, other: str) -> Finding:
    return doubt(
        "scans-exchanged",
        f"The scans of `{one}` and `{other}` look exchanged. Check which file or slot is which.",
    )
