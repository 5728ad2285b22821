"""Whatever is given as a procedure must be a `BenchProcedure`."""

from pymeasure.experiment import Procedure

from lab.errors import InputError
from procedures.base import BenchProcedure

_THE_WAY = (
    "Subclass procedures.BenchProcedure with your Parameters, yield the poses from "
    "`rows`, and give your instruments' functions as `own_settings` and `own_readings`. Or write "
    "the loop yourself within lab.session."
)


def require_bench_procedure(given: object) -> None:
    """`given` is a class or an instance."""
    its_class = given if isinstance(given, type) else type(given)
    name = its_class.__name__
    if issubclass(its_class, BenchProcedure):
        if its_class.rows is BenchProcedure.rows and its_class.steps is BenchProcedure.steps:
            raise InputError(
                f"{name} has no `rows`. Yield its steps from that; the bench's own loop takes the "
                "place of `execute`."
            )
    elif issubclass(its_class, Procedure):
        raise InputError(
            f"{name} is a plain PyMeasure Procedure, whose `execute` would bypass the bench's "
            f"limits and its record. {_THE_WAY}"
        )
    else:
        raise InputError(
            f"{repr(given)[:60]} is no procedure, and no plan's path or dictionary. Is it code of "
            f"your own? {_THE_WAY}"
        )
