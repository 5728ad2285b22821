"""The analyser drivers' exact bytes, against a server that plays a script."""

import socket
import struct
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import grbl_replies, scpi
from drivers.errors import BenchError, Fault, LimitError
from drivers.pna import PNA
from drivers.protocols import Connection, SweepSettings
from drivers.zaber import Reply
from sim.clock import SimClock
from tests.scripted import scripted

STATE = (
    "SENS1:FREQ:STAR?;:SENS1:FREQ:STOP?;:SENS1:SWE:POIN?;:SENS1:BWID?;:SOUR1:POW?"
    ";:SENS1:AVER:COUN?;:SENS1:AVER:STAT?;:OUTP?;:SENS1:SWE:TYPE?"
    ";:SENS1:SWE:MODE?;:FORM:BORD?;:SENS1:CORR:STAT?"
)
NO_ERROR = '+0,"No error"\n'
SETTINGS = SweepSettings(10.123456789e9, 11e9, 2, 1000, -5, averages=4)
# The first number's bytes hold a line feed.
TRACE = (struct.unpack("<d", b"\n\n\n\n\n\n\xe0?")[0], -0.25, 0.125, 1.0)


def block(*values):
    return b"#2%d" % (8 * len(values)) + struct.pack(f"<{len(values)}d", *values) + b"\n"


def state(output, power=-5):
    return f"+1.0123456789E+10;+1.1E+10;+2;+1.0E+03;{power};+4;1;{output};LIN;HOLD;SWAP;1"


SET_UP = [
    ("ABOR;*CLS;*IDN?\n", "Keysight Technologies,N5247A,MY1,A.13\n"),
    ("OUTP 0;:SENS1:SWE:MODE HOLD;:TRIG:SOUR IMM;:SENS1:SWE:TYPE LIN\n", ""),
    ("FORM REAL,64;:FORM:BORD SWAP\n", ""),
    ("CALC1:PAR:CAT:EXT?\n", '"CH1_S11_1,S11,quietzone_S22,S22"\n'),
    ("CALC1:PAR:DEL 'quietzone_S22'\n", ""),
    ("CALC1:PAR:EXT 'quietzone_S21',S21\nCALC1:PAR:SEL 'quietzone_S21'\n", ""),
    ("SENS1:FREQ:STAR 10123456789.000\nSENS1:FREQ:STOP 11000000000.000\n", ""),
    ("SENS1:BWID 1000.000\nSOUR1:POW -5.00\n", ""),
    ("SENS1:AVER:MODE SWE;COUN 4;STAT 1;:SENS1:SWE:GRO:COUN 4\n", ""),
    ("SYST:ERR?\n", NO_ERROR),
    ("SENS1:SWE:POIN 2\nOUTP?;:SENS1:CORR:STAT?\n", "0;1\n"),
    ("OUTP?;:SENS1:SWE:TIME?\n", "0;+4.0E-03\n"),
]
CONFIGURE = [
    *SET_UP,
    (f"*CLS;:{STATE}\n", f"{state(0)}\n"),
    ("CALC1:X?\n", block(10.123456789e9, 11e9)),
    (f"OUTP 1;:{STATE}\n", f"{state(1)}\n"),
    ("SYST:ERR?\n", NO_ERROR),
]
SWEEP = [
    ("SENS1:AVER:CLE;:SENS1:SWE:MODE GRO;*OPC?\n", "+1\n"),
    ("CALC1:PAR:SEL 'quietzone_S21';:CALC1:DATA? SDATA\n", block(*TRACE)),
]
AFTER = f"{STATE};:SYST:ERR?\n"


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
    off = ("ABOR;:SENS1:SWE:MODE HOLD;:TRIG:SOUR IMM;:OUTP 0;:OUTP?\n", "0\n")
    with pna([*CONFIGURE, *SWEEP, (AFTER, f"{state(1)};{NO_ERROR}"), off]) as driver:
        readback = driver.configure(SETTINGS)
        assert (readback.frequencies, readback.corrected) == ((10.123456789e9, 11e9), True)
        driver.trigger(bool)
        assert driver.fetch().tolist() == [[complex(*TRACE[:2]), complex(*TRACE[2:])]]
        resource = driver.adapter.connection
        wire = resource.visalib.sessions[resource.session].interface
        assert wire.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
        driver.rf_off()


@pytest.mark.parametrize(
    ("after", "words"),
    [
        ([(AFTER, f'{state(1)};-310,"Unlocked"\n'), ("SYST:ERR?\n", NO_ERROR)], "Unlocked"),
        ([(AFTER, f"{state(1, power=0)};{NO_ERROR}")], "settings changed"),
    ],
)
def test_a_trace_is_void_after_an_error_or_a_change(after, words):
    with pna([*CONFIGURE, *SWEEP, *after]) as driver:
        driver.configure(SETTINGS)
        driver.trigger(bool)
        with pytest.raises(Fault, match=words):
            driver.fetch()


def test_rf_stays_off_if_the_power_is_not_taken():
    with pna([*SET_UP, (f"*CLS;:{STATE}\n", f"{state(0, power=3)}\n")]) as driver:
        with pytest.raises(LimitError, match=r"sweep\.power to -5 dBm: it stays at 3"):
            driver.configure(SETTINGS)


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
        scpi.read_floats(reader(block(1, bad)), str, 2)


@given(st.integers(0, 60), st.binary(max_size=3), st.integers(0, 4))
def test_damaged_replies_parse_or_raise_our_own_error(at, junk, lost):
    for parse, good in (
        (grbl_replies.parse_status, b"<Idle|MPos:1.000,-2.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>"),
        (scpi.parse_error, b'-113,"Undefined header"'),
        (scpi.parse_number, b"+1.5E+09"),
        (lambda text: scpi.read_floats(reader(text.encode("latin-1")), str, 4), block(*TRACE)),
        (lambda text: scpi.parse_floats(text, 2), b"+1.5E+09,-2"),
        (Reply.parse, b"@01 1 07 OK IDLE -- 1200"),
    ):
        try:
            parse((good[:at] + junk + good[at + lost :]).decode("latin-1"))
        except BenchError as error:
            assert isinstance(error, Fault)
