"""Plans: one model for each procedure, which builds it, simulates it and analyses its runs."""

from lab.documents import Document
from lab.errors import public_errors
from lab.plans.base import Plan
from lab.plans.bistatic_scan import BistaticScanPlan
from lab.plans.planar_scan import PlanarScanPlan
from lab.plans.plate_swap import PlateSwapPlan
from lab.plans.reflectivity import ReflectivityPlan

__all__ = ["Plan", "read_plan"]

PLANS: dict[str, type[Plan]] = {
    "plate-swap": PlateSwapPlan,
    "reflectivity": ReflectivityPlan,
    "planar-scan": PlanarScanPlan,
    "bistatic-scan": BistaticScanPlan,
}


def read_plan(document: Document) -> Plan:
    with public_errors(document.file.name):
        return document.build(document.kind("procedure", PLANS))
