"""Values as a message or a report shows them."""

import math


def hertz(frequency: float) -> str:
    """With the largest unit that fits, as in "8.2 GHz"."""
    for unit, scale in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if frequency >= scale:
            return f"{frequency / scale:.7g} {unit}"
    return f"{frequency:.7g} Hz"


def with_uncertainty(value: float, uncertainty: float, unit: str = "") -> str:
    """As in "2.104 ± 0.012 dB": two digits of the uncertainty, and the value to the same place."""
    if math.isfinite(value) and 0 < uncertainty < math.inf:
        place = 1 - int(f"{uncertainty:.1e}".partition("e")[2])
        text = " ± ".join(f"{round(x, place):z.{max(place, 0)}f}" for x in (value, uncertainty))
    else:
        text = f"{value:z.4g}"
    return text.replace("-", "−") + (unit if unit in ("", "°") else f" {unit}")


def level(amplitude: float) -> str:
    """As in "−42 dB"."""
    return f"{20 * math.log10(max(amplitude, 1e-15)):z.0f} dB".replace("-", "−")


def rounded(value: float, digits: int) -> str:
    """To so many significant digits, as in "1270", with no exponent for an ordinary size."""
    return f"{float(f'{value:.{digits}g}'):g}"
