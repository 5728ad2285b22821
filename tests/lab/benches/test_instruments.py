"""What a bench file may say of other instruments, as far as that shows without connecting."""

import sys
from pathlib import Path

import pytest
from pymeasure.instruments import Instrument

import lab
from drivers.instruments.catalogue import _stock_drivers, load_driver
from tests import kit
from tests.drivers.instruments.kit import ANALYSER, BIAS, bench_keys, checked

K2400 = {"driver": "keithley.Keithley2400"}
IN_MA = {"property": "current_setpoint", "range": ["0 mA", "100 mA"], "safe": "0 mA"}


@pytest.mark.parametrize(
    "name",
    ["Keithley2400", "keithley.keithley2400", "pymeasure.instruments.keithley.Keithley2400"],
)
def test_spellings_of_a_driver(name):
    assert load_driver(name, {}).__name__ == "Keithley2400"


def test_the_catalogue_has_pymeasures_drivers_and_nothing_else():
    drivers = _stock_drivers()
    assert len(drivers) > 190
    for module, name in drivers[::20]:
        assert issubclass(load_driver(f"{module}.{name}", {}), Instrument)


@pytest.mark.parametrize(
    ("instrument", "said"),
    [
        ({"driver": "keithley.Keithly2400"}, "Did you mean keithley.Keithley2400"),
        ({"driver": "agilent.Keithley2400"}, "Did you mean keithley.Keithley2400"),
        ({"driver": "FSL"}, "several drivers called FSL"),
        ({"driver": "this.s"}, "not one of PyMeasure's instruments"),
        ({"driver": "this:s"}, "not a driver's name"),
        ({"driver": "ni.NIDAQ"}, "not one of PyMeasure's instruments"),
        ({"driver": "resources.list_resources"}, "not one of PyMeasure's instruments"),
        (K2400 | {"visa": "./mine.so"}, "'@py' or '@ivi'"),
        (K2400 | {"arguments": {"visa_library": 1}}, "takes no argument visa_library"),
        (K2400 | {"address": ANALYSER["address"].lower()}, "shares"),
        (K2400 | {"write_termination": ";OUTP ON\n"}, "CR, LF or CRLF"),
        (K2400 | {"setup": {"source_mode": "VOLT;:OUTP ON"}}, "nor a plain word"),
        (K2400 | {"setup": {"source_mode": "volts"}}, "the driver refuses it"),
        (K2400 | {"setup": {"source_enabled": True}}, "`output: source_enabled`"),
        (K2400 | {"setup": {"source_voltage": "5 V"}}, "is a setting too"),
        (K2400 | {"setup": {"buffer_points": 5000}}, "would send 1024 instead"),
    ],
)
def test_an_instrument_that_is_amiss(instrument, said):
    with pytest.raises(lab.InputError, match=said):
        checked(bench_keys(instrument, {"bias": BIAS}))
    assert not {"this", "pymeasure.instruments.ni"} & sys.modules.keys()


@pytest.mark.parametrize(
    ("driver", "keys", "said"),
    [
        ("Keithley2400", {"property": "source_volage"}, "Did you mean source_voltage?"),
        ("Keithley2400", {"propery": "voltage"}, "Did you mean property?"),
        ("Keithley2400", {"property": "voltage"}, "can only be read"),
        ("Keithley2400", {"property": "shutdown"}, "has no property shutdown"),
        ("Keithley2400", {"property": "isShutdown"}, "has no property isShutdown"),
        ("Keithley2400", {"property": "adapter.connection.timeout"}, "has no channel adapter"),
        ("Keithley2400", {"property": "__class__.x"}, "not the name of a public property"),
        ("Keithley2400", {"range": ["0 V", "300 V"]}, "cannot be 300 V"),
        ("Keithley2400", {"range": ["0", "10"]}, "mix V and bare numbers"),
        ("Keithley2400", {"range": ["10 V", "0 V"]}, "lowest value and then the highest"),
        ("Keithley2400", {"safe": "-1 V"}, "outside the range"),
        ("Keithley2400", {"unit": "mA"}, "the property takes mA"),
        ("Keithley2400", {"range": [0, 500], "safe": 0, "unit": "mV"}, "the property takes mV"),
        ("Keithley2400", {"range": ["0 deg", "9 deg"], "safe": "0 deg"}, "deg or rad"),
        ("Keithley2400", {"tolerance": "1 mA"}, "tolerance needs the unit"),
        ("Keithley2400", {"output": "current"}, "can only be read"),
        ("Keithley2400", {"instrument": "suply"}, "not under instruments"),
        ("KeysightE3631A", {"property": "voltage_setpoint"}, "mean ch_\\d.voltage_setpoint"),
        ("KeysightE3631A", {"property": "ch_4.voltage_setpoint"}, "It has ch_1, ch_2, ch_3"),
        ("KeysightE3631A", {"property": "ch_1.parent.output_enabled"}, "no channel parent"),
        ("KeysightE3631A", {"property": "ch_1.voltage_setpoint"}, r"not in range \[0,6\]"),
        ("LDP3811", IN_MA, "as in mA, and it would be sent A"),
    ],
)
def test_a_setting_that_is_amiss(driver, keys, said):
    with pytest.raises(lab.InputError, match=said):
        checked(bench_keys({"driver": driver}, {"bias": BIAS | keys}))


@pytest.mark.parametrize("name", ["x", "time", "frequency", "bias", "bias_v", "s21", "Level"])
def test_a_name_that_is_taken(name):
    with pytest.raises(lab.InputError, match=name):
        checked(bench_keys(K2400, {"bias": BIAS}, {name: {"property": "current"}}))


def test_a_bare_number_is_a_gpib_address():
    file = checked(bench_keys(K2400 | {"address": 24}))
    assert file.instruments["box"].address == "GPIB0::24::INSTR"


def test_an_error_has_its_line():
    keys = bench_keys({"driver": "HP11713A"}, readings={"on": {"property": "ch_1.enabled"}})
    bench = kit.write_yaml(Path("bench.yaml"), keys)
    with pytest.raises(lab.InputError, match=r"line \d+: readings.on.property: .* only be set"):
        lab.check(kit.PLATES, bench)


def test_a_plan_is_held_to_what_the_driver_can_send():
    def check(driver, setting, value):
        bench = bench_keys({"driver": driver}, {"knob": setting}) | {"axes": {"changer": "manual"}}
        return lab.check(kit.PLATES | {"vary": {"knob": value}}, bench).warnings

    tone = {"property": "frequency", "range": ["1 GHz", "12 GHz"], "safe": "1 GHz"}
    with pytest.raises(lab.InputError, match=r"rounds it to 1\.012346e"):
        check("APSIN12G", tone, "10.123456789 GHz")
    assert check("APSIN12G", tone | {"tolerance": "10 kHz"}, "10.123456789 GHz") == []
    assert check("LDP3811", IN_MA | {"unit": "mA"}, "20 mA") == []


@pytest.mark.parametrize(
    ("setup", "setting", "reading", "said"),
    [
        ("300 mA", {"unit": "mV"}, "A", "as in volts, and `unit` is mV.*not one to show"),
        ("300 mA", {"read_back": "current"}, "A", "read_back: .* as in Ampere"),
        ("300 mA", {}, "mA", "as in Ampere, and `unit` is mA"),
        ("300 mA", {}, "V", "as in Ampere, and `unit` is V"),
        ("300 MA", {}, "A", "MA is ambiguous"),
        ("300 mV", {}, "A", "would be sent 0.3 for V"),
        ("300 mAmp", {}, "A", "mAmp is not a unit"),
    ],
)
def test_a_unit_that_the_property_contradicts(setup, setting, reading, said):
    supply = {"driver": "Keithley2260B", "setup": {"current_limit": setup}}
    settings = {"vd": BIAS | {"property": "voltage_setpoint"} | setting}
    with pytest.raises(lab.InputError, match=said):
        checked(bench_keys(supply, settings, {"id": {"property": "current", "unit": reading}}))


def test_a_name_tells_the_unit_and_bare_numbers_are_not_judged():
    def check(keys):
        checked(bench_keys({"driver": "Fpu60"}, None, {"diode": {"property": "current", **keys}}))

    check({})
    check({"unit": "%"})
    with pytest.raises(lab.InputError, match="is a current by its name"):
        check({"unit": "V"})
