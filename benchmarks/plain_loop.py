"""The scan as one would first write it: a PyMeasure procedure on stock adapters, into its CSV."""

import math
import time
from pathlib import Path
from threading import Thread
from typing import ClassVar

import serial
import yaml
from pymeasure.adapters import SerialAdapter, VISAAdapter
from pymeasure.experiment import Procedure, Results, Worker
from pymeasure.instruments import Instrument


def plain_loop(
    bench_file: Path,
    poses: list[dict[str, float]],
    band: tuple[float, float],
    points: int,
    if_bandwidth: float,
    settle: float,
    csv: Path,
) -> float:
    """Seconds from its first sweep to its last, on the bench that `lab sim` describes."""
    bench, times = yaml.safe_load(bench_file.read_text("utf-8")), []
    ends = {"read_termination": "\n", "write_termination": "\n"}
    port = serial.serial_for_url(bench["controllers"]["scanner"]["port"], timeout=30)
    grbl = Instrument(SerialAdapter(port, **ends), "Grbl", includeSCPI=False)
    link = VISAAdapter(bench["analyser"]["address"], "@py", timeout=10_000, **ends)
    vna = Instrument(link, "PNA", includeSCPI=False)

    def command(line: str) -> None:
        grbl.write(line)
        while (reply := grbl.read().strip()) != "ok":
            assert not reply.startswith(("error", "ALARM")), reply

    def machine(role: str, at: float) -> float:
        zero = float(bench["axes"][role]["zero"].split()[0])
        return zero + (math.degrees(at) if role == "polarization" else 1000 * at)

    class Scan(Procedure):
        DATA_COLUMNS: ClassVar[list[str]] = ["x", "y", "point", "re", "im"]

        def execute(self) -> None:
            command("$H")
            vna.write(f"SENS1:FREQ:STAR {band[0]};:SENS1:FREQ:STOP {band[1]}")
            vna.write(f"SENS1:SWE:POIN {points};:SENS1:BAND {if_bandwidth}")
            vna.write("CALC1:PAR:MNUM 1;:CALC1:PAR:MOD:EXT 'S21'")
            vna.write("FORM REAL,64;:FORM:BORD SWAP;:SOUR1:POW 0;:OUTP 1")
            error = vna.ask("SYST:ERR?")
            assert int(error.split(",")[0]) == 0, error
            for pose in poses:
                x, y, z = (machine(role, pose[role]) for role in ("x", "y", "polarization"))
                command(f"G53 G0 X{x:.3f} Y{y:.3f} Z{z:.3f}")
                command("G4 P0")
                time.sleep(settle)
                times.append(time.monotonic())
                vna.write("SENS1:SWE:MODE SING")
                vna.ask("*OPC?")
                trace = link.connection.query_binary_values("CALC1:DATA? SDATA", "d")
                assert len(trace) == 2 * points
                for n in range(points):
                    row = pose["x"], pose["y"], n, *trace[2 * n : 2 * n + 2]
                    self.emit("results", dict(zip(self.DATA_COLUMNS, row, strict=True)))

    worker = Worker(Results(Scan(), str(csv)))
    worker.start()
    Thread.join(worker, 3600)
    link.close()
    port.close()
    assert len(times) == len(poses)
    return times[-1] - times[0]
