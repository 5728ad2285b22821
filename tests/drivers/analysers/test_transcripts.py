"""The analyser drivers' exact bytes, against a server that plays a script."""

import struct
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.analysers import scpi_replies
from drivers.analysers.pna import PNA
from drivers.errors import BenchError, Fault, LimitError
from drivers.motion.grbl import replies as grbl_replies
from drivers.motion.zaber_replies import Reply
from drivers.protocols import Connection
from drivers.sweep import SweepSettings
from sim.analysers.scpi_parser import parse_message
from sim.wire.clock import SimClock
from tests.drivers.scripted import scripted

NO_ERROR = '+0,"No error"\n'
SETTINGS = SweepSettings(10.123456789e9, 11e9, 2, 1000, -5, averages=4)
# The first number's bytes hold a line feed.
TRACE = (struct.unpack("<d", b"\n\n\n\n\n\n\xe0?")[0], -0.25, 0.125, 1.0)


def block(*values):
    return b"#2%d" % (8 * len(values)) + struct.pack(f"<{len(values)}d", *values) + b"\n"


def told(*commands):
    return [(f"{command}\nSYST:ERR?\n", NO_ERROR) for command in commands]


def asked(answers):
    """Behind a query that every model knows, and sixteen in a line."""
    pairs, lines = list(answers.items()), []
    for first in range(0, len(pairs), 16):
        queries, replies = zip(("OUTP?", "0"), *pairs[first : first + 16], strict=True)
        lines.append((";:".join(queries) + "\n", ";".join(replies) + "\n"))
    return lines


MODES = {
    "SENS1:SWE:MODE?": "HOLD",
    "TRIG:SOUR?": "IMM",
    "TRIG:SCOP?": "ALL",
    "SENS1:SWE:TRIG:MODE?": "CHAN",
    "FORM?": "REAL,+64",
    "FORM:BORD?": "SWAP",
    "SENS1:CORR:INT?": "1",
    "SENS1:SWE:TYPE?": "LIN",
    "SENS1:FOM:STAT?": "0",
    "SENS1:CORR:EXT?": "0",
    "CALC1:FSIM:STAT?": "0",
    "SOUR1:POW:COUP?": "1",
    "SOUR1:POW:SLOP:STAT?": "0",
    "SOUR1:POW1:MODE?": "AUTO",
    "SOUR1:POW2:MODE?": "AUTO",
    "SENS1:SWE:TIME:AUTO?": "1",
    "SENS1:SWE:GEN?": "STEP",
    "SENS1:SWE:DWEL?": "+0.00000000000E+000",
    "SENS1:AVER:MODE?": "SWE",
}
TAKEN = {
    "SENS1:FREQ:STAR?": "+1.0123456789E+10",
    "SENS1:FREQ:STOP?": "+1.1E+10",
    "SENS1:SWE:POIN?": "+2",
    "SENS1:BWID?": "+1.0E+03",
    "SOUR1:POW?": "-5",
    "SENS1:AVER:COUN?": "+4",
}
WATCHED = TAKEN | {
    "SENS1:AVER:STAT?": "1",
    "SENS1:SWE:GRO:COUN?": "+4",
    "SENS1:SWE:MODE?": "HOLD",
    "TRIG:SOUR?": "IMM",
    "FORM:BORD?": "SWAP",
    "SENS1:SWE:TYPE?": "LIN",
    "SOUR1:POW:COUP?": "1",
    "SOUR1:POW:SLOP:STAT?": "0",
    "SENS1:CORR:STAT?": "1",
}
STATE = ";:".join(["OUTP?", *WATCHED])


def state(power=-5):
    return ";".join(["1", *(WATCHED | {"SOUR1:POW?": str(power)}).values()])


RF_OFF = ("OUTP 0;:OUTP?\n", "0\n")
SET_UP = [
    ("ABOR;*CLS;*IDN?\n", "Keysight Technologies,N5247A,MY1,A.13\n"),
    RF_OFF,
    *asked({"CALC1:PAR:CAT:EXT?": '"CH1_S11_1,S11,quietzone_S22,S22"'}),
    *told("CALC1:PAR:EXT 'quietzone_S21',S21", "CALC1:PAR:DEL 'quietzone_S22'"),
    *told("CALC1:PAR:SEL 'quietzone_S21'"),
    *asked({"SYST:CAP:HARD:PORT:INT:COUN?": "+2"}),
    *asked({"SYST:CHAN:CAT?": '"1"'}),
    *asked({"SENS1:SWE:TIME:AUTO?": "1"}),
    *asked(MODES | {"SENS1:SWE:MODE?": "CONT", "FORM?": "ASC,+0", "SOUR1:POW:COUP?": "0"}),
    *told("SENS1:SWE:MODE HOLD", "FORM REAL,64", "SOUR1:POW:COUP 1"),
    *asked(MODES),
    ("ABOR\n*CLS\n", ""),
    *asked(WATCHED),
    *asked({"STAT:QUES:INT:HARD?": "+0", "STAT:QUES:INT:HARD:COND?": "+0"}),
    *told("SENS1:FREQ:STAR 10123456789.000", "SENS1:FREQ:STOP 11000000000.000"),
    *told("SENS1:BWID 1000.000", "SOUR1:POW -5.00"),
    *told("SENS1:AVER:COUN 4", "SENS1:AVER:STAT 1", "SENS1:SWE:GRO:COUN 4", "SENS1:SWE:POIN 2"),
]
CONFIGURE = [
    *SET_UP,
    *asked(TAKEN),
    ("CALC1:X?\n", block(10.123456789e9, 11e9)),
    *asked({"SENS1:CORR:STAT?": "1", "SENS1:SWE:TIME?": "+4.0E-03"}),
    *told("CALC1:PAR:SEL 'quietzone_S21'"),
    *asked({"CALC1:CORR:IND?": "INT"}),
    *asked(WATCHED),
    *told("OUTP 1"),
    (f"*CLS;:{STATE}\n", f"{state()}\n"),
]
SWEEP = [
    ("SENS1:AVER:CLE;:SENS1:SWE:MODE GRO;*OPC?\n", "+1\n"),
    ("CALC1:PAR:SEL 'quietzone_S21';:CALC1:DATA? SDATA\n", block(*TRACE)),
]
AFTER = f"{STATE};:STAT:QUES:INT:HARD?;:STAT:QUES:INT:HARD:COND?;:SYST:ERR?\n"


@contextmanager
def pna(script):
    with scripted(script) as port:
        driver = PNA(Connection(f"TCPIP::127.0.0.1::{port}::SOCKET", SimClock()))
        try:
            driver.connect()
            yield driver
        finally:
            driver.close()


def test_a_sweep_clears_the_average_and_runs_a_whole_group():
    ending = [(AFTER, f"{state()};+0;+0;{NO_ERROR}"), ("ABOR\n*CLS\n", ""), RF_OFF]
    with pna([*CONFIGURE, *SWEEP, *ending]) as driver:
        readback = driver.configure(SETTINGS)
        assert (readback.frequencies, readback.corrected) == ((10.123456789e9, 11e9), True)
        driver.trigger(bool)
        assert driver.fetch().tolist() == [[complex(*TRACE[:2]), complex(*TRACE[2:])]]
        driver.rf_off()


@pytest.mark.parametrize(
    ("after", "words"),
    [
        (
            [(AFTER, f'{state()};+0;+0;-310,"System; hot"\n'), ("SYST:ERR?\n", NO_ERROR)],
            "After `SENS1:SWE:MODE GRO` the analyser reports -310,.System; hot",
        ),
        ([(AFTER, f"{state(power=0)};+0;+0;{NO_ERROR}")], "settings changed"),
        ([(AFTER, f"{state()};+0;+4;{NO_ERROR}")], "cannot reach that power"),
        ([(AFTER, f"{state()};+512;+0;{NO_ERROR}")], "bit 9 is set"),
    ],
)
def test_a_trace_is_void_after_an_error_or_a_change(after, words):
    with pna([*CONFIGURE, *SWEEP, *after, ("OUTP 0\n", "")]) as driver:
        driver.configure(SETTINGS)
        driver.trigger(bool)
        with pytest.raises(Fault, match=words):
            driver.fetch()


def test_rf_stays_off_if_the_power_is_not_taken():
    with pna([*SET_UP, *asked(TAKEN | {"SOUR1:POW?": "3"})]) as driver:
        with pytest.raises(LimitError, match=r"sweep\.power to -5 dBm: it stays at 3"):
            driver.configure(SETTINGS)


@given(st.text(st.characters(), max_size=12), st.sampled_from(["", "'", '"']))
def test_a_reply_that_is_sent_back_stays_one_argument(text, quote):
    argument = scpi_replies.as_argument(f"{quote}{text}{quote}")
    if argument is not None:
        assert argument.isascii() and argument.isprintable()
        assert len(parse_message(f"CALC1:PAR:SEL {argument}")) == 1


def reader(data):
    left = bytearray(data)

    def read(count):
        taken = bytes(left[:count])
        del left[:count]
        return taken

    return read


@pytest.mark.parametrize("bad", [np.nan, np.inf, 9.91e37])
def test_values_that_are_not_finite_are_refused(bad):
    with pytest.raises(Fault, match="not finite"):
        scpi_replies.read_floats(reader(block(1, bad)), str, 2)


@given(st.integers(0, 60), st.binary(max_size=3), st.integers(0, 4))
def test_damaged_replies_parse_or_raise_our_own_error(at, junk, lost):
    for parse, good in (
        (grbl_replies.parse_status, b"<Idle|MPos:1.000,-2.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>"),
        (scpi_replies.parse_error, b'-113,"Undefined header"'),
        (scpi_replies.parse_number, b"+1.5E+09"),
        (
            lambda text: scpi_replies.read_floats(reader(text.encode("latin-1")), str, 4),
            block(*TRACE),
        ),
        (lambda text: scpi_replies.parse_floats(text, 2), b"+1.5E+09,-2"),
        (Reply.parse, b"@01 1 07 OK IDLE -- 1200"),
    ):
        try:
            parse((good[:at] + junk + good[at + lost :]).decode("latin-1"))
        except BenchError as error:
            assert isinstance(error, Fault)
