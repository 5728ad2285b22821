"""Every kind of measurement, ours and other packages', and the reading of its plans and jobs."""

from functools import cache
from typing import TYPE_CHECKING, Any, Literal, cast

from pydantic import Field, create_model

from lab import registry
from lab.errors import InputError, public_errors
from lab.files.documents import Document
from lab.measurements import (
    antenna,
    custom,
    cuts,
    cylindrical,
    grid,
    permittivity,
    radome,
    radome_scan,
    rcs,
    reflectivity,
    spherical,
    transmission,
    wall,
)
from lab.measurements.base.job import Job
from lab.measurements.base.kind import Kind
from lab.runs.run import PLAN, Run

if TYPE_CHECKING:
    from lab.measurements.base.plan import Plan

Key = Literal["procedure", "analysis"]

OURS = (
    wall.KIND,
    transmission.KIND,
    reflectivity.KIND,
    permittivity.KIND,
    antenna.KIND,
    spherical.KIND,
    cylindrical.KIND,
    cuts.KIND,
    rcs.KIND,
    radome.KIND,
    radome_scan.KIND,
    grid.KIND,
)


def read_plan(document: Document) -> "Plan":
    kind = _kind_of(document, "procedure")
    with public_errors(document.file.name):
        return document.build(_plan_model(kind))


def read_job(document: Document) -> Job:
    kind = _kind_of(document, "analysis")
    job: Job = document.build(_load(kind, kind.job, Job).for_keys(document.data))
    return job


def stored_plan(run: Run) -> "Plan | None":
    """None for a script's run, and for a procedure whose package is not installed."""
    name = run.procedure.lower()
    if PLAN in run.files and name in _kinds("procedure", name)[0]:
        return read_plan(run.document(PLAN))
    return None


def _kind_of(document: Document, key: Key) -> Kind:
    kinds, failures = _kinds(key, str(document.data.get(key)).lower())
    try:
        return document.kind(key, kinds)
    except InputError as error:
        raise InputError(" ".join([str(error), *failures])) from None


def _kinds(key: Key, wanted: str) -> tuple[dict[str, Kind], list[str]]:
    """The kinds by name, and a sentence for each registered one that fails to load.

    Other packages are imported only for a name that is not ours, so none can break our kinds.
    """
    kinds, failures = list(OURS), []
    if wanted not in (getattr(kind, key) for kind in OURS):
        for name in registry.names("measurements"):
            try:
                kinds.append(_registered(name))
            except ValueError as error:
                failures.append(f"The measurement {error}.")
        kinds += map(custom.kind_for, registry.names("procedures"))
    by_name: dict[str, Kind] = {}
    for kind in kinds:
        if name := getattr(kind, key):
            by_name.setdefault(name.lower(), kind)
    return by_name, failures


def _registered(name: str) -> Kind:
    kind = registry.load("measurements", name)
    if not isinstance(kind, Kind):
        raise ValueError(f"{name!r} is registered as {kind!r}, which is not a Kind")
    return kind


@cache
def _plan_model(kind: Kind) -> "type[Plan]":
    """The kind's plan, with its scene as the `simulate` section."""
    # Imported here, so that a job does not wait for the simulator to load.
    from lab.measurements.base.plan import Plan
    from lab.measurements.base.scene import Scene

    plan = _load(kind, kind.plan, Plan)
    scene = _load(kind, kind.scene, Scene) if kind.scene else Scene
    simulate = (scene, Field({}, validate_default=True))
    return cast(type[Plan], create_model(plan.__name__, __base__=plan, simulate=simulate))


def _load(kind: Kind, path: str | None, base: type) -> Any:
    assert path
    where = f"{kind.package}.{path}"
    try:
        found = kind.load(path)
    except Exception as error:  # another package's code may raise anything
        raise InputError(f"The measurement's class {where} fails to load: {error}.") from error
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"The measurement's class {where} must be a subclass of {base.__name__}.")
    if missing := sorted(getattr(found, "__abstractmethods__", ())):
        raise InputError(f"The measurement's class {where} lacks {', '.join(missing)}.")
    return found
