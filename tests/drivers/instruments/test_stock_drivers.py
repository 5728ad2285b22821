"""PyMeasure's drivers, unchanged, against mocks that know nothing of the bench."""

import math
import sys
import threading
from itertools import chain, repeat

import pytest
from pymeasure.instruments import Instrument, SCPIMixin

from drivers.errors import BenchError, BusyError, Fault, LimitError
from drivers.links.any_link import serial_port
from lab import registry
from tests.drivers.instruments.kit import BIAS, Mock, bench_keys, connected, instruments_of, serving

SCPI = {"*IDN": "Maker,Model,1,1", "SYST:ERR": '0,"No error"'}
K2400 = {"driver": "keithley.Keithley2400"}


def smu(**changes):
    """A 2400 as it was left sourcing current."""
    state = {"OUTPUT": "0", ":SOURCE:FUNCTION": "CURR", ":SOURCE:VOLTAGE": "20"}
    state |= {":SENS:CURR:PROT:TRIP": "0", ":SENSE:CURRENT:PROTECTION": "1"}
    return Mock(SCPI | state | {":MEASURE:CURRENT": "1,2e-3,3,4,5"} | changes)


def test_the_output_goes_on_behind_mode_limit_and_safe_value_and_off_again():
    mock, setup = smu(), {"setup": {"compliance_current": "10 mA"}}
    with connected(mock, K2400 | setup, {"bias": BIAS | {"settle": "50 ms"}}) as instruments:
        assert len(mock.commands) == 1  # the constructor's
        assert instruments.apply({"bias": 4.0}) == 0.05
        assert instruments.apply({"bias": 4.0}) is None
        assert instruments.make_safe() == []
    assert mock.commands[1:] == [
        ":SOURCE:VOLTAGE 0",
        ":SOURCE:FUNCTION VOLT",
        ":SENSE:CURRENT:PROTECTION 0.01",
        ":SOURCE:VOLTAGE 0",
        "OUTPUT 1",
        ":SOURCE:VOLTAGE 4",
        ":SOURCE:VOLTAGE 0",
        "OUTPUT 0",
    ]


def test_an_output_that_was_on_stays_on_unless_a_killed_run_had_switched_it():
    with serving(mock := smu(OUTPUT="1")) as address:
        keys = bench_keys(K2400 | {"address": address}, {"bias": BIAS})
        for is_killed in (False, True):
            with instruments_of(keys) as instruments:
                instruments.connect()
                instruments.apply({"bias": 4.0})
                if not is_killed:
                    assert (instruments.make_safe(), mock.state["OUTPUT"]) == ([], "1")
                    mock.state["OUTPUT"] = "0"
        with instruments_of(keys) as resumed:
            assert resumed.make_safe() == []
    assert (mock.state["OUTPUT"], mock.state[":SOURCE:VOLTAGE"]) == ("0", "0")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({":SOURCE:VOLTAGE": "0"}, "bias was set to 4 V, but the box's source_voltage is 0 V"),
        ({"OUTPUT": "0"}, "has gone off"),
        ({":SOURCE:FUNCTION": "CURR"}, "source_mode = current and no longer voltage"),
        ({":SENS:CURR:PROT:TRIP": "1"}, "in compliance"),
    ],
)
def test_what_the_instrument_has_lost_is_noticed_after_the_sweep(change, said):
    with connected(mock := smu(), K2400, {"bias": BIAS}) as instruments:
        instruments.apply({"bias": 4.0})
        assert instruments.read([]) == {}
        mock.state |= change
        with pytest.raises(Fault, match=said):
            instruments.read([])


@pytest.mark.parametrize("queues_an_error", [False, True])
def test_a_value_that_is_not_taken_is_tried_three_times(queues_an_error):
    def error():
        is_refused = queues_an_error and mock.heard[-2] == ":SOURCE:VOLTAGE 4"
        return '-222,"Out of range"' if is_refused else '0,"No error"'

    mock = smu(**{":SOURCE:VOLTAGE": "0", ":SOURCE:FUNCTION": "VOLT", "SYST:ERR": error})
    mock.stuck.add(":SOURCE:VOLTAGE")
    raised = []
    with connected(mock, K2400, {"bias": BIAS}) as instruments:
        for _ in range(3):
            instruments.connect()
            with pytest.raises(BenchError, match="-222" if queues_an_error else "is 0 V") as error_:
                instruments.apply({"bias": 4.0})
            raised.append(isinstance(error_.value, Fault))
    assert raised == [True, True, False]


def test_an_ending_says_what_it_cannot_restore_and_still_switches_off():
    with connected(mock := smu(), K2400, {"bias": BIAS}) as instruments:
        instruments.apply({"bias": 4.0})
        mock.stuck.add(":SOURCE:VOLTAGE")
        [sentence] = instruments.make_safe()
        heard = len(mock.heard)
        assert instruments.make_safe() == [sentence]
        assert (len(mock.heard), instruments.is_confirmed_safe) == (heard, False)
    assert sentence.startswith("bias may not be at its safe value of 0 V.")
    assert mock.state["OUTPUT"] == "0"


def test_nothing_is_set_on_another_instrument_at_the_same_address():
    with serving(mock := smu()) as address:
        with instruments_of(bench_keys(K2400 | {"address": address}, {"bias": BIAS})) as resumed:
            resumed.expect({"instrument box": "Maker,Model,2,1"})
            with pytest.raises(LimitError, match="was 'Maker,Model,2,1'"):
                resumed.connect()
            assert "and is now" in " ".join(resumed.make_safe())
    assert all(command.startswith(":FORMAT") for command in mock.commands)


def test_a_reading_never_switches_an_output_on_at_a_level_that_was_left():
    current = {"current": {"property": "current", "unit": "A"}}
    with connected(mock := smu(), K2400, readings=current) as instruments:
        with pytest.raises(BenchError, match="would switch on the output"):
            instruments.apply({})
    assert ":MEASURE:CURRENT?" not in mock.heard
    with connected(mock := smu(), K2400, {"bias": BIAS}, current) as instruments:
        instruments.use([], current)
        instruments.apply({})
        assert instruments.read(current) == {"current": 0.002}
    assert mock.commands[-2:] == [":SOURCE:VOLTAGE 0", "OUTPUT 1"]


def test_a_channel_takes_volts_for_millivolts_and_its_other_settings_are_made_safe():
    names = ("VOLT", "CURR", "OUTPut", "MEAS:VOLT")
    mock = Mock(SCPI | {f"INST:NSEL 1;:{name}": "0" for name in names})
    answer = mock.answer
    mock.answer = lambda line: answer(line.replace("OUTPut 1, (@1)", "INST:NSEL 1;:OUTPut 1"))
    gate = {"property": "ch_1.voltage_setpoint", "range": ["0 mV", "500 mV"], "safe": "0 mV"}
    limit = {"property": "ch_1.current_limit", "range": ["0 A", "1 A"], "safe": "5 mA"}
    settings = {"gate": gate | {"read_back": "ch_1.voltage"}, "limit": limit}
    with connected(mock, {"driver": "KeysightE3631A"}, settings) as instruments:
        instruments.use(["gate"], [])
        instruments.apply({"gate": 0.5})
        with pytest.raises(Fault, match=r"ch_1\.voltage is 0 V"):  # as at its current limit
            instruments.read([])
    sent = [command.removeprefix("INST:NSEL 1;:") for command in mock.commands]
    assert sent[0] == sent[-1] == "CURR 0.005"  # it follows the gate, so it goes down first
    assert sent[1:-1] == ["VOLT 0", "CURR 0.005", "OUTPut 1, (@1)", "VOLT 0.5"]


def test_an_output_is_not_switched_on_for_a_setting_that_does_not_make_it_safe():
    mock = Mock(SCPI | {"INST:NSEL 1;:CURR": "0", "INST:NSEL 1;:OUTPut": "0"})
    limit = {"property": "ch_1.current_limit", "range": ["0 A", "1 A"], "safe": "0 A"}
    with connected(mock, {"driver": "KeysightE3631A"}, {"limit": limit}) as instruments:
        with pytest.raises(BenchError, match=r"is off, so limit would have no effect"):
            instruments.apply({"limit": 0.5})


def test_an_output_that_has_methods_in_place_of_a_setter():
    mock = Mock(SCPI | {"OUTPUT": "0", ":SOUR:FUNC": "VOLT", ":SOUR:VOLT": "0"})
    answer = mock.answer
    mock.answer = lambda line: answer(line.replace(" ON", " 1").replace(" OFF", " 0"))
    with connected(mock, {"driver": "Keithley2450"}, {"bias": BIAS}) as instruments:
        instruments.apply({"bias": 0.0})
        assert instruments.make_safe() == []
    assert [line for line in mock.commands if "OUTPUT" in line] == ["OUTPUT ON", "OUTPUT OFF"]


@pytest.mark.parametrize("form", ["socket://127.0.0.1:{}", "pty"])
def test_a_serial_driver_has_its_own_line_ending_and_acknowledgements(form):
    if form == "pty" and sys.platform == "win32":
        pytest.skip("it needs a pseudo-terminal")
    state = {"IDN": "LAMBDA,GEN40-38", "PV": "0", "OUT": "OFF", "MC": "0.25"}
    mock = Mock(state, b"\r", acknowledgement="OK")
    drain = {"drain": BIAS | {"property": "voltage_setpoint"}}
    with serving(mock, form) as address:
        supply = {"driver": "tdk.TDK_Gen40_38", "address": address, "arguments": {"address": 3}}
        keys = bench_keys(supply, drain, {"load": {"property": "current", "unit": "A"}})
        with instruments_of(keys) as instruments:
            assert instruments.connect() == {"instrument box": "LAMBDA,GEN40-38"}
            instruments.apply({"drain": 0.1 + 0.2})
            assert instruments.read(["load"]) == {"load": 0.25}
            assert mock.commands == ["ADR 3", "PV 0", "OUT ON", "PV 0.3"]
            mock._acknowledgement = "E04"  # the driver would only log it
            with pytest.raises(Fault, match="E04"):
                instruments.apply({"drain": 5.0})


def test_a_switch_that_can_only_be_written():
    state = {"state": {"property": "ch_3.enabled", "range": [0, 1], "safe": 0}}
    with connected(mock := Mock({}), {"driver": "hp.HP11713A"}, state) as instruments:
        assert instruments.connect() == {}
        instruments.apply({"state": 1.0})
        assert instruments.read([]) == {}
        assert instruments.make_safe() == []
    assert mock.heard == ["B3", "A3", "B3"]


@pytest.mark.parametrize(
    ("reply", "keys", "found"),
    [
        ("+2.5E+01", {"unit": "mV", "item": 1}, 0.025),
        ("9.9E37", {}, math.nan),
        ("1,2,3", {"item": 2}, 2.0),
        ("1,2,3", {}, "Say which is meant"),
        ("OVLD", {}, "which is not a number"),
    ],
)
def test_readings_of_many_forms(reply, keys, found):
    """This one knows no *IDN?, though its driver asks."""
    mock = Mock({"KRDG": reply} | (SCPI if keys or "," in reply else {}), b"\r\n")
    meter = {"driver": "lakeshore.LakeShore211", "write_termination": "CRLF", "timeout": "50 ms"}
    readings = {"level": {"property": "temperature_kelvin", **keys}}
    with connected(mock, meter, readings=readings) as instruments:
        if isinstance(found, str):
            with pytest.raises(BenchError, match=found):
                instruments.read(readings)
        else:
            assert instruments.read(readings)["level"] == pytest.approx(found, nan_ok=True)


def test_a_late_reply_on_a_serial_line_is_never_taken_for_a_later_one():
    values = chain([None], repeat("300"))
    mock = Mock(SCPI | {"KRDG": lambda: next(values)}, b"\r\n")
    mock.connected = lambda: mock.output.extend(b"77\r\n" if mock.heard else b"")
    readings = {"level": {"property": "temperature_kelvin"}}
    with serving(mock, "socket://127.0.0.1:{}") as address:
        keys = bench_keys({"driver": "LakeShore211", "address": address}, None, readings)
        with instruments_of(keys) as instruments:
            instruments.connect()
            with pytest.raises(Fault, match=r"raise instruments\.box\.timeout"):
                instruments.read(readings)
            instruments.connect()
            assert instruments.read(readings) == {"level": 300}


def test_an_instrument_is_claimed_only_when_it_is_used():
    with serving(smu()) as address:
        keys = bench_keys(K2400 | {"address": address}, {"bias": BIAS})
        with instruments_of(keys) as first, instruments_of(keys) as second:
            first.connect()
            second.use([], [])
            second.connect()
            second.use(["bias"], [])
            with pytest.raises(BusyError):
                second.connect()


class Wilful(SCPIMixin, Instrument):
    """A driver of another package."""

    may_go_on = threading.Event()
    angle = Instrument.control("ANG?", "ANG %g", "Control the angle.")
    state = Instrument.control("STA?", "STA %s", "Control the state.")

    def __init__(self, adapter, name="Wilful", **options):
        super().__init__(adapter, name, **options)
        self.write("*RST;*CLS")

    @property
    def slow(self):
        self.may_go_on.wait(20)
        return self.write("ANG 90")


@pytest.fixture
def wilful(monkeypatch):
    monkeypatch.setattr(registry, "names", lambda group: {"wilful": f"{__name__}:Wilful"})
    monkeypatch.setattr("drivers.links.channels.GRACE_S", 0.1)
    return {"driver": "wilful"}


def test_a_registered_driver_gets_its_own_units_whole_numbers_and_no_reset(wilful):
    angle = {"property": "angle", "range": ["0 rad", "90 deg"], "safe": "0 deg", "unit": "deg"}
    state = {"property": "state", "range": [0, 63], "safe": 0}
    with connected(mock := Mock(SCPI), wilful, {"tilt": angle, "beam": state}) as instruments:
        instruments.apply({"tilt": math.radians(30), "beam": 5.0})
    assert mock.commands == ["*CLS", "STA 0", "ANG 0", "STA 0", "ANG 30", "STA 5"]


def test_a_driver_that_hangs_is_left_behind_and_can_send_nothing_more(wilful):
    with connected(mock := Mock(SCPI), wilful, readings={"slow": {"property": "slow"}}) as bench:
        before = set(threading.enumerate())
        with pytest.raises(Fault, match="it hangs"):
            bench.read(["slow"])
        [left_behind] = set(threading.enumerate()) - before
        bench.connect()
        Wilful.may_go_on.set()
        left_behind.join()
    assert "ANG 90" not in mock.heard


@pytest.mark.parametrize(
    ("address", "port"),
    [
        ("COM3", "COM3"),
        ("ASRL/dev/ttyUSB0::INSTR", "/dev/ttyUSB0"),
        ("ASRL3::INSTR", "COM3" if sys.platform == "win32" else "/dev/ttyS2"),
        ("usb:A123", "usb:A123"),
        ("USB::0x05E6::0x2450::123::INSTR", None),
    ],
)
def test_serial_ports_among_addresses(address, port):
    assert serial_port(address) == port
