"""Other people's drivers against our simulators: a mistake that ours share would show here."""

import re

import numpy as np
import pytest
import serial
from pymeasure.adapters import SerialAdapter
from pymeasure.instruments.agilent import AgilentE5062A
from pymeasure.instruments.keysight import KeysightPNA
from pymeasure.instruments.newport import ESP300
from skrf.vi.vna.cmt.cobalt import Cobalt
from skrf.vi.vna.keysight import PNA
from skrf.vi.vna.rohde_schwarz.zna import ZNA

import lab
from tests import kit
from tests.trials.kit import served

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
SWEEP = {
    "start": "300 MHz",
    "stop": "1 GHz",
    "points": 21,
    "power": "-5 dBm",
    "parameters": ["S21", "S12"],
}
LINES = {"visa_library": "@py", "write_termination": "\n"}


def scikit_rf(driver):
    def measure(address):
        vna = driver(address, backend="@py")
        vna.ch1.freq_stop, vna.ch1.freq_start, vna.ch1.npoints = 1e9, 3e8, 21
        vna.ch1.if_bandwidth = 1000
        network = vna.ch1.get_snp_network(ports=(1, 2))
        assert np.allclose(network.f, np.linspace(3e8, 1e9, 21))
        return network.s[:, 1, 0], network.s[:, 0, 1]

    return measure


def pymeasure_pna(address):
    vna = KeysightPNA(address, **LINES)
    vna.write("SENS:FREQ:STOP 1e9;STAR 3e8;:SENS:SWE:POIN 21;:SENS:BWID 1000")  # it has no setters
    vna.write("CALC1:PAR:EXT 'a',S21;EXT 'b',S12")
    vna.ch_1.update_traces()
    vna.ch_1.single()
    assert vna.complete
    return [np.asarray(trace.y_data_complex) @ (1, 1j) for trace in vna.ch_1.traces.values()][-2:]


def pymeasure_ena(address):
    vna, traces = AgilentE5062A(address, read_termination="\n", **LINES), []
    channel = vna.ch_1
    channel.stop_frequency, channel.start_frequency, channel.scan_points = 1e9, 3e8, 21
    channel.IF_bandwidth, channel.trace_format, vna.trigger_source = 1000, "POL", "BUS"
    for parameter in ("S21", "S12"):
        channel.tr_1.parameter = parameter
        channel.trigger_initiate()
        vna.trigger_single()
        vna.wait_for_complete()
        traces.append(np.transpose(channel.data) @ (1, 1j))
    assert np.allclose(channel.frequencies, np.linspace(3e8, 1e9, 21))
    assert vna.pop_err()[0] == 0
    return traces


def qcodes_pna(address):
    from qcodes.instrument_drivers.Keysight import KeysightN5245A

    vna, traces = KeysightN5245A("pna", address, visalib="@py"), []
    for setting, value in (("stop", 1e9), ("start", 3e8), ("points", 21), ("if_bandwidth", 1000)):
        vna.parameters[setting](value)
    for parameter in ("S21", "S12"):
        vna.trace(parameter)
        traces.append(vna.polar())
    vna.close()
    return traces


def qcodes_cmt(address):
    from qcodes.instrument_drivers.CopperMountain import CopperMountainM5180

    vna = CopperMountainM5180("cmt", address, visalib="@py")
    for setting, value in (
        ("stop", 1e9),
        ("start", 3e8),
        ("number_of_points", 21),
        ("if_bandwidth", 1000),
    ):
        vna.parameters[setting](value)
    vna.trigger_source("bus")
    *_, s12_db, s12_phase, s21_db, s21_phase, _, _ = vna.get_s_parameters()
    vna.close()
    return [
        10 ** (db / 20) * np.exp(1j * phase)
        for db, phase in ((s21_db, s21_phase), (s12_db, s12_phase))
    ]


def compare(client, bench, text):
    theirs = client(re.search(r"TCPIP::127\.0\.0\.1::\d+::SOCKET", text)[0])
    with lab.session(bench, "run", SWEEP) as session:
        ours = session.sweep()
    assert not np.allclose(*ours, rtol=0.02)
    assert np.allclose(theirs, ours, rtol=0, atol=2e-4)


@pytest.mark.parametrize(
    ("vna", "client"),
    [
        ("znb", scikit_rf(ZNA)),
        ("cmt", scikit_rf(Cobalt)),
        ("pna", pymeasure_pna),
        ("ena", pymeasure_ena),
        ("pna", qcodes_pna),
        ("cmt", qcodes_cmt),
    ],
)
def test_their_traces_are_ours(vna, client, simulated_bench):
    bench = simulated_bench(kit.plan(kit.PLATES, simulate={"vna": vna}))
    compare(client, bench, bench.bench_file)


def test_scikit_rf_sweeps_against_lab_sim():
    with served(kit.plan(kit.PLATES).resolve()) as bench:
        compare(scikit_rf(PNA), bench, bench.read_text())


def scanner_of(bench):
    return int(re.search(r"scanner: .*127\.0\.0\.1:(\d+)", bench.bench_file)[1])


def test_pymeasure_drives_the_esp(simulated_bench):
    bench = simulated_bench(kit.plan(kit.SCAN, simulate={"controller": "esp"}))
    with serial.serial_for_url(f"socket://127.0.0.1:{scanner_of(bench)}", timeout=5) as port:
        esp = ESP300(SerialAdapter(port, write_termination="\r", read_termination="\r\n"))
        esp.y.position = 10
        assert [error.error for error in esp.errors] == ["13"]  # the motor is off
        esp.y.enable()
        esp.y.position = 123.4567
        esp.y.wait_for_stop()
        assert (esp.y.position, esp.y.units, esp.errors) == (123.457, "millimeter", [])
    assert bench.position["y"] == pytest.approx(0.123457, abs=1e-4)


def test_zabers_own_library_drives_the_stages(simulated_bench):
    from zaber_motion.ascii import Connection

    bench = simulated_bench(kit.plan(kit.SCAN, simulate={"controller": "zaber", "speed": 30}))
    with Connection.open_tcp("127.0.0.1", scanner_of(bench)) as connection:
        devices = connection.detect_devices(identify_devices=False)
        axis = devices[1].get_axis(1)
        assert (len(devices), axis.warnings.get_flags()) == (3, {"WR"})
        axis.home()
        axis.move_absolute(600_000)
        assert (axis.get_position(), axis.warnings.get_flags()) == (600_000, set())
    assert bench.position["y"] == pytest.approx(0.095, abs=1e-4)
