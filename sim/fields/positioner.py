"""An antenna on a roll-over-azimuth positioner, in a room that may have an echo."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sim.fields import dipoles
from sim.fields.antenna import Antenna
from sim.world.mechanics import Floats
from sim.world.world import Complexes


@dataclass(frozen=True)
class Echo:
    """A small scatterer that stands still in the room, and radiates as the dipole it becomes."""

    place: Floats
    strength: float
    """Its wave against the direct one, if the antenna, the probe and it were all isotropic."""
    direct_path: float
    """From the positioner to the probe, which stands on +z."""

    def field(self, k: Floats, points: Floats, incident: Complexes) -> Complexes:
        """`incident` is the field at `place`, shaped (frequency, 1, 3)."""
        # A unit dipole's field falls as 1/kr, on the way here and again on the way on.
        onwards = np.linalg.norm(self.place - (0, 0, self.direct_path))
        scale = self.strength * np.linalg.norm(self.place) * onwards / self.direct_path
        return dipoles.radiate(k, points, self.place[None], scale * k[:, None, None] * incident)


@dataclass(frozen=True)
class TurnedAntenna:
    """At zero the antenna's axes are the room's. It is rolled about its own z, and then turned
    about the room's y, both right-handed."""

    antenna: Antenna
    offset: Floats
    """From where the two axes cross to the antenna's centre, in the antenna's axes."""
    echo: Echo | None = None

    def field(self, k: Floats, points: Floats, pose: Mapping[str, Floats]) -> Complexes:
        turn = pose["turntable"]
        to_room = _about_y(turn) @ _about_z(pose.get("roll", np.zeros_like(turn)))

        def direct(at: Floats) -> Complexes:
            # Points and fields are rows, so a product with the matrix undoes its rotation.
            own = self.antenna.field(k, at @ to_room - self.offset, pose)
            return np.asarray(own @ to_room.mT)

        if self.echo is None:
            return direct(points)
        return direct(points) + self.echo.field(k, points, direct(self.echo.place[None]))


def _about_y(angle: Floats) -> Floats:
    """Shaped (angle, 3, 3)."""
    cos, sin, zero = np.cos(angle), np.sin(angle), np.zeros_like(angle)
    return np.array([[cos, zero, sin], [zero, zero + 1, zero], [-sin, zero, cos]]).transpose(
        2, 0, 1
    )


def _about_z(angle: Floats) -> Floats:
    cos, sin, zero = np.cos(angle), np.sin(angle), np.zeros_like(angle)
    return np.array([[cos, -sin, zero], [sin, cos, zero], [zero, zero, zero + 1]]).transpose(
        2, 0, 1
    )
