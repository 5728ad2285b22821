"""Values as a message or a report shows them."""


def hertz(frequency: float) -> str:
    """With the largest unit that fits, as in "8.2 GHz"."""
    for unit, scale in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if frequency >= scale:
            return f"{frequency / scale:.7g} {unit}"
    return f"{frequency:.7g} Hz"
