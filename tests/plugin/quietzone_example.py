"""A driver and a procedure from another package, as docs/extending.md shows them."""

import math

from pymeasure.experiment import FloatParameter, IntegerParameter

from drivers import Controller, Fault, UnsafeError
from procedures import BenchProcedure, Step


class SmallESP(Controller):
    """The least that drives a Newport ESP, in millimetres."""

    baud, line_end, channels = 19200, "\r", "[1-3]"

    def number(self, query):
        try:
            return float(self.ask(query))
        except ValueError:
            raise Fault(f"The reply to {query} is garbled.") from None

    def identify(self):
        self.powered = False
        return self.ask("VE?")

    def prepare(self):
        self.write(";".join(f"{channel}MO" for channel in self.axes))
        self.powered = True

    def seek_home(self, channel):
        self.write(f"{channel}OR")

    def go(self, targets, speeds):
        for channel, target in targets.items():
            self.write(f"{channel}VA{speeds[channel]:.4f};{channel}PA{target:.4f}")

    def is_moving(self):
        if error := self.number("TE?"):
            raise UnsafeError(f"It reports error {error:g}.")
        if self.powered and not self.number("1MO?"):
            raise self.reboot_or("someone who turned its motors off")
        return not all(self.number(f"{channel}MD?") for channel in self.axes)

    def where(self, channel):
        return self.number(f"{channel}TP")

    def brake(self):
        self.write(";".join(f"{channel}ST" for channel in self.axes))


class Circle(BenchProcedure):
    """The probe round a circle, with its centre as the reference for drift."""

    radius = FloatParameter("Radius", units="m", minimum=0)
    count = IntegerParameter("Points on the circle", minimum=3, default=36)

    def rows(self, layout):
        for n in range(self.count):
            angle = 2 * math.pi * n / self.count
            x, y = self.radius * math.cos(angle), self.radius * math.sin(angle)
            yield Step({"x": x, "y": y}, label=f"{math.degrees(angle):.0f} deg", row=n)

    def visit(self, layout, thorough=False):
        return [Step({"x": 0.0, "y": 0.0}, label="centre", reference=True)]
