"""A bench in software: one physical world, and servers that speak each instrument's protocol.

It shares no code with `analysis`, so that one sign error cannot cancel another. Scripts reach it
through `lab.simulate`.
"""

__all__: list[str] = []
