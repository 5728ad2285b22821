"""Plans: one model for each procedure, which builds it, simulates it and analyses its runs."""

from importlib import import_module

from lab.documents import Document
from lab.errors import public_errors
from lab.plans.base import Plan

__all__ = ["Plan", "read_plan"]

# Each module has a class `Spec`, and is imported only for a plan of its kind.
PLANS = {
    name: f"lab.plans.{name.replace('-', '_')}"
    for name in ("plate-swap", "reflectivity", "planar-scan", "bistatic-scan", "radome-scan")
}


def read_plan(document: Document) -> Plan:
    with public_errors(document.file.name):
        plan: Plan = document.build(import_module(document.kind("procedure", PLANS)).Spec)
    return plan
