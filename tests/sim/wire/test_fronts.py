"""The simulator's VXI-11 and HiSLIP fronts, as pyvisa-py's clients see them."""

import re
import socket
import struct

import pytest
import pyvisa
from pyvisa.constants import StatusCode

import lab
from tests import kit
from tests.drivers.links.kit import FRONTS, Parrot, block, served

WAIT_FOR_A_PULSE = "OUTP 1;:TRIG:SOUR EXT;:SENS1:SWE:MODE SING;*OPC?"


def client(address, **options):
    return pyvisa.ResourceManager("@py").open_resource(address, write_termination="\n", **options)


@pytest.mark.parametrize("link", FRONTS)
def test_only_a_device_clear_frees_a_waiting_parser(link, simulated_bench):
    bench = simulated_bench(kit.plan(kit.PLATES, simulate={"link": link}))
    [address] = re.findall(r"TCPIP\S+INSTR", bench.bench_file)
    with client(address) as first:
        assert "Keysight" in first.query("*IDN?")
        first.write(WAIT_FOR_A_PULSE)
    with client(address, timeout=100) as second:
        with pytest.raises(pyvisa.VisaIOError) as silence:
            second.query("OUTP 0;:OUTP?")
        assert (silence.value.error_code, bench.rf_on) == (StatusCode.error_timeout, True)
        second.timeout = 2000
        second.clear()
        assert second.query("OUTP?") == "1\n"  # the clear dropped the command that was held back
        assert (second.query("OUTP 0;:OUTP?"), bench.rf_on) == ("0\n", False)


@pytest.mark.parametrize("bare", [True, False])
@pytest.mark.parametrize("link", FRONTS)
def test_long_messages_arrive_whole_and_a_block_may_end_with_end_alone(link, bare):
    question, data = "Q" * 100_000, block(bytes(range(256)) * 800)
    with served(Parrot({question: data}), link, bare) as address, client(address) as resource:
        resource.write_raw(question.encode())  # END alone ends a command too
        assert resource.read_raw() == (data[:-1] if bare else data)


@pytest.mark.parametrize("link", FRONTS)
def test_the_status_byte_tells_of_an_unread_reply(link):
    parrot = Parrot({"A?": b"1\n"})
    with served(parrot, link) as address, client(address) as resource:
        resource.write("A?")
        kit.until(lambda: resource.read_stb() == 0x10, 10)
        assert (resource.read(), resource.read_stb()) == ("1\n", 0)


def test_a_vxi11_read_stops_at_the_terminator_that_it_names():
    with served(Parrot({"A?": b"1\n2\n"}), "vxi11") as address:
        with client(address, read_termination="\n") as resource:
            assert (resource.query("A?"), resource.read()) == ("1", "2")


def test_a_front_knows_its_device_name_only():
    with served(Parrot({}), "vxi11") as address, pytest.raises(Exception, match="link: 3"):
        client(address.replace("::INSTR", "::inst7::INSTR"))
    with served(Parrot({}), "hislip") as address, pytest.raises(pyvisa.VisaIOError):
        client(address.replace("hislip0", "hislip7"))


def rpc_call(program, version, procedure):
    return struct.pack(">11I", 0x80000028, 7, 0, 2, program, version, procedure, 0, 0, 0, 0)


def rpc_reply(*status):
    numbers = (7, 1, 0, 0, 0, *status)
    return struct.pack(f">{1 + len(numbers)}I", 0x80000000 + 4 * len(numbers), *numbers)


@pytest.mark.parametrize(
    ("link", "sent", "answer"),
    [
        ("vxi11", rpc_call(100000, 2, 3), rpc_reply(1)),
        ("vxi11", rpc_call(395183, 2, 10), rpc_reply(2, 1, 1)),
        ("vxi11", rpc_call(395183, 1, 99), rpc_reply(3)),
        ("vxi11", rpc_call(395183, 1, 10), rpc_reply(4)),
        ("vxi11", b"*IDN?\n", b""),
        ("hislip", b"ABOR;*CLS;*IDN?\n", b"HS\x02\x01" + bytes(12)),
        ("hislip", b"HS\x07" + bytes(13), b"HS\x02\x03" + bytes(12)),
    ],
    ids=["program", "version", "procedure", "no arguments", "text", "text", "no session"],
)
def test_a_client_that_speaks_otherwise_is_refused_and_the_front_goes_on(link, sent, answer):
    with served(Parrot({"A?": b"1\n"}), link) as address:
        port = int(re.findall(r",(\d+)", address)[0])
        with socket.create_connection(("127.0.0.1", port), 10) as stranger:
            stranger.sendall(sent)
            assert stranger.recv(4096) == answer
        with client(address) as resource:
            assert resource.query("A?") == "1\n"


@pytest.mark.parametrize("vna", ["librevna", "nanovna"])
def test_an_analyser_without_such_a_link_is_refused(vna):
    with pytest.raises(lab.InputError, match=f"link is hislip, but a {vna} is reached only"):
        lab.check(kit.plan(kit.PLATES, simulate={"vna": vna, "link": "hislip"}), sim=True)
