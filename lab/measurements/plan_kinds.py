"""Plans: one model for each procedure, which builds it, simulates it and analyses its runs."""

from importlib import import_module

from lab import registry
from lab.errors import public_errors
from lab.files.documents import Document
from lab.measurements.base.plan import Plan
from lab.runs.run import PLAN, Run

__all__ = ["Plan", "read_plan", "stored_plan"]

# Each module has a class `Spec`, and is imported only for a plan of its kind.
PLANS = {
    "plate-swap": "lab.measurements.transmission.plan",
    "reflectivity": "lab.measurements.reflectivity.plan",
    "planar-scan": "lab.measurements.antenna.plan",
    "bistatic-scan": "lab.measurements.rcs.plan",
    "radome-scan": "lab.measurements.radome_scan.plan",
}


def _kinds(name: object) -> dict[str, str]:
    others = () if name in list(PLANS) else registry.names("procedures")
    return PLANS | {other: "lab.measurements.custom.plan" for other in others if other not in PLANS}


def read_plan(document: Document) -> Plan:
    module = document.kind("procedure", _kinds(document.data.get("procedure")))
    with public_errors(document.file.name):
        plan: Plan = document.build(import_module(module).Spec)
    return plan


def stored_plan(run: Run) -> Plan | None:
    """None for a script's run, and for a procedure whose package is not installed."""
    name = run.procedure.lower()
    return read_plan(run.document(PLAN)) if PLAN in run.files and name in _kinds(name) else None
