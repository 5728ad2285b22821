"""The PyMeasure base of all drivers."""

from pymeasure.adapters import Adapter
from pymeasure.instruments import Instrument


class Driver(Instrument):
    # PyMeasure inspects every attribute access for the sake of dynamic properties, which no
    # driver here has. That took a tenth of a simulated run.
    __getattribute__ = object.__getattribute__

    def __init__(self, adapter: Adapter, name: str) -> None:
        super().__init__(adapter, name, includeSCPI=False)

    def close(self) -> None:
        self.adapter.close()
