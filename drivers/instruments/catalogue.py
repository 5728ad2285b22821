"""The drivers that a bench file may name: PyMeasure's own, and registered ones.

PyMeasure's are found in its source text. So a name can import only a module that defines a driver.
"""

import difflib
import re
from collections.abc import Mapping
from functools import cache
from importlib.metadata import EntryPoint
from pathlib import Path

import pymeasure.instruments
from pymeasure.instruments import Instrument

_PACKAGE = "pymeasure.instruments"
_CLASS = re.compile(r"^class (\w+)\(([^)]*)\)", re.MULTILINE)
_LOADS_A_LIBRARY = ("ni",)  # a maker whose package loads its DLLs on import
_LIKENESS = 0.7  # below this, a suggestion misleads


def load_driver(name: str, registered: Mapping[str, str]) -> type[Instrument]:
    """The class of that name. Raises `ValueError`, with a suggestion if there is one."""
    path = registered.get(name.lower()) or _stock_driver(name, registered)
    try:
        driver = EntryPoint(name="", value=path, group="").load()
    except Exception as error:  # another package's code may raise anything
        raise ValueError(f"{name} is {path}, which fails to load: {error}") from error
    if not (isinstance(driver, type) and issubclass(driver, Instrument)):
        raise ValueError(f"{name} is {path}, which is no subclass of PyMeasure's Instrument")
    return driver


def is_stock(driver: type) -> bool:
    return driver.__module__.startswith(f"{_PACKAGE}.")


def _stock_driver(name: str, registered: Mapping[str, str]) -> str:
    """A name is the class's, after its maker's or its whole module's, or alone."""
    drivers = _stock_drivers()
    *place, wanted = name.removeprefix(f"{_PACKAGE}.").lower().split(".")
    namesakes = [(module, cls) for module, cls in drivers if cls.lower() == wanted]
    found = [
        (module, cls)
        for module, cls in namesakes
        if module.lower().split(".")[: len(place)] == place
    ]
    if len(found) == 1:
        [(module, cls)] = found
        return f"{_PACKAGE}.{module}:{cls}"
    if found:
        choices = " or ".join(f"{module}.{cls}" for module, cls in found)
        raise ValueError(f"PyMeasure has several drivers called {name}. Write {choices}")
    known = {cls.lower(): f"{module.partition('.')[0]}.{cls}" for module, cls in drivers}
    known |= {other: other for other in registered}
    close = difflib.get_close_matches(wanted, known, 1, _LIKENESS)
    hint = f"Did you mean {known[close[0]]}? If not, name" if close else "Name"
    raise ValueError(
        f"{name!r} is not one of PyMeasure's instruments. {hint} one like keithley.Keithley2400, "
        "or register your own under the entry point quietzone.instruments"
    )


@cache
def _stock_drivers() -> list[tuple[str, str]]:
    """The module and the name of each class that descends from `Instrument`."""
    root = Path(pymeasure.instruments.__file__).parent
    bases = {}
    for path in sorted(root.rglob("*.py")):
        parts = path.relative_to(root).with_suffix("").parts
        if parts[0] not in _LOADS_A_LIBRARY:
            for name, listed in _CLASS.findall(path.read_text("utf-8")):
                bases[".".join(parts), name] = set(re.findall(r"\w+", listed))
    names = {"Instrument"}
    while more := {name for (_, name), its in bases.items() if its & names} - names:
        names |= more
    return [key for key, its in bases.items() if its & names and not key[1].startswith("_")]
