"""Which VISA library serves an address, with a mock for the vendor's; and ordinary mistakes."""

import errno
import re
import socket
from pathlib import Path
from types import SimpleNamespace

import pytest
import pyvisa
import serial
from pyvisa import highlevel
from pyvisa.constants import ResourceAttribute, StatusCode

import lab
from drivers import locks
from drivers.errors import BenchError, BusyError, Fault, LinkFault
from drivers.links import ports, visa_address, wire_log
from drivers.locks import lock_address
from lab.benches.file import BenchFile
from lab.files.documents import Document
from lab.testing import replayed
from tests import kit
from tests.drivers.links.kit import Parrot, ask, bench_file, opened, served

GPIB = "GPIB3::16::INSTR"
USB = "USB0::0x2A8D::0x5C18::MY1::0::INSTR"


class Vendor(highlevel.VisaLibraryBase):
    """A library with only the standard's functions. Its one instrument answers `1` and END."""

    def _init(self):
        self.calls, self.attributes, self.failure = [], {}, None

    def open_default_resource_manager(self):
        return 1, StatusCode.success

    def parse_resource_extended(self, session, name):
        info, status = super().parse_resource_extended(session, {"vna": GPIB}.get(name, name))
        return info, self.handle_return_value(session, status)

    def open(self, session, name, access_mode, open_timeout):
        self._call("open", name)
        info, _ = self.parse_resource_extended(session, name)
        self.attributes[ResourceAttribute.resource_class] = info.resource_class
        self.attributes[ResourceAttribute.resource_name] = info.resource_name
        self.attributes[ResourceAttribute.interface_type] = info.interface_type
        return 2, StatusCode.success

    def _call(self, *call):
        if self.failure:
            raise self.failure
        self.calls.append(call)

    def clear(self, session):
        self._call("clear")

    def write(self, session, data):
        self._call("write", data)
        return len(data), StatusCode.success

    def read(self, session, count):
        self._call("read")
        return b"1", StatusCode.success

    def get_attribute(self, session, attribute):
        return self.attributes[attribute], StatusCode.success

    def set_attribute(self, session, attribute, state):
        self.attributes[attribute] = state

    def close(self, *arguments):
        return StatusCode.success

    disable_event = discard_events = close


@pytest.fixture(autouse=True)
def libraries(monkeypatch):
    """What pyvisa finds by name. Whatever this computer has, no vendor's is installed yet."""
    real, found = highlevel.open_visa_library, SimpleNamespace(named={}, asked=[])

    def open_library(name):
        found.asked.append(name)
        library = found.named.get(name) or real(name or "@py")
        if isinstance(library, Exception):
            raise library
        return library

    monkeypatch.setattr(highlevel, "open_visa_library", open_library)
    return found


@pytest.fixture
def vendor(libraries, tmp_path):
    libraries.named[""] = library = Vendor(str(tmp_path / "visa64.dll"))
    return library


@pytest.mark.parametrize("address", [GPIB, USB, "vna"])
def test_an_installed_library_is_used_and_clears_the_device_first(address, vendor):
    with opened(address) as link:
        assert ask(link, "*OPC?") == "1"
    assert vendor.calls == [("open", address), ("clear",), ("write", b"*OPC?\n"), ("read",)]


def test_a_socket_goes_through_a_library_only_if_that_is_named(vendor, libraries):
    libraries.named["visa64.dll"] = vendor
    with served(Parrot({"A?": b"2\n"}), "socket") as address:
        with opened(address) as link:
            assert (ask(link, "A?"), libraries.asked) == ("2", [])
        with opened(address, visa="visa64.dll"):
            assert [call[0] for call in vendor.calls] == ["open"]
    assert vendor.attributes[ResourceAttribute.tcpip_nodelay]
    assert vendor.attributes[ResourceAttribute.termchar_enabled]


def test_pyvisa_py_serves_where_it_is_named_or_alone_knows_the_form(vendor):
    for kind, visa in (("hislip", "@py"), ("vxi11", None)):
        with served(Parrot({"A?": b"2\n"}), kind) as address, opened(address, visa=visa) as link:
            assert (ask(link, "A?"), vendor.calls) == ("2", [])


def test_an_installed_library_that_does_not_load_is_passed_over_and_named(libraries):
    libraries.named[""] = OSError("No matching architecture")
    with served(Parrot({"A?": b"2\n"}), "hislip") as address, opened(address) as link:
        assert ask(link, "A?") == "2"
    with pytest.raises(BenchError, match="installed VISA cannot be loaded: No matching arch"):
        with opened("VXI0::1::INSTR"):
            pass


@pytest.mark.parametrize(
    "failure",
    [
        RuntimeError("dropped"),
        EOFError(),
        ValueError("No device found"),
        pyvisa.VisaIOError(StatusCode.error_connection_lost),
    ],
    ids=lambda failure: type(failure).__name__,
)
def test_whatever_a_library_raises_in_a_run_is_a_fault(failure, vendor):
    with opened(GPIB) as link:
        link.write("*OPC?")
        vendor.failure = failure
        with pytest.raises(LinkFault, match=r"failed: \w.*'\*OPC\?'"):
            link.read()
        with pytest.raises(LinkFault, match="Cannot open"):
            link.open()
        vendor.failure = None
        link.open()
        assert ask(link, "*OPC?") == "1"


def test_a_library_without_a_device_clear_still_serves(vendor):
    def refuse(session):
        raise pyvisa.VisaIOError(StatusCode.error_nonsupported_operation)

    vendor.clear = refuse
    with opened(USB) as link:
        assert ask(link, "*OPC?") == "1"


@pytest.mark.parametrize(
    "failure",
    [ValueError("Please install"), pyvisa.VisaIOError(StatusCode.error_library_not_found)],
    ids=["pyvisa-py", "vendor"],
)
@pytest.mark.parametrize(("address", "way_out"), [(GPIB, "analyser.adapter"), (USB, "PyUSB")])
def test_a_bus_that_no_library_serves_is_no_passing_fault(address, way_out, failure, vendor):
    vendor.failure = failure
    with pytest.raises(BenchError, match=f"cannot serve {address}.*{way_out}") as refusal:
        with opened(address):
            pass
    assert not isinstance(refusal.value, Fault)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"address": "vna.invalid"}, "'vna.invalid', which is no VISA address"),
        ({"address": "TCPIP::vna.invalid::5025::SOKET"}, "no VISA address"),
        ({"address": "TCPIP::vna.invalid::SOCKET"}, "no VISA address"),
        ({"address": "TCPIP::vna.invalid::5025"}, "write TCPIP::vna.invalid::5025::SOCKET"),
        ({"address": "TCPIP::vna.invalid::502500::SOCKET"}, "'502500'. .* from 1 to 65535"),
        ({"address": "TCPIP::vna.invalid::hislip0,x::INSTR"}, "'x'. .* from 1 to 65535"),
        ({"address": "TCPIP::vna.invalid::INSTR"}, "name 'vna.invalid' is not known"),
        ({"address": "GPIB0::61::INSTR"}, "'61'. .* from 0 to 30"),
        ({"address": "GPIB0::INTFC"}, "no instrument"),
        ({"address": "PRLGX-TCPIP::vna.invalid::INTFC"}, "Give that as analyser.adapter"),
        ({"address": GPIB, "adapter": "COM3"}, "no Prologix interface"),
        ({"address": GPIB, "adapter": "PRLGX-TCPIP::vna.invalid::INTFC"}, "like GPIB0::16"),
        ({"address": GPIB, "visa": "@pi"}, "visa is '@pi', which cannot be loaded"),
        ({"address": GPIB, "visa": "no-such-visa.dll"}, "cannot be loaded.*@ivi"),
    ],
    ids=lambda value: "-".join(value.values()) if isinstance(value, dict) else "",
)
def test_a_mistake_is_no_passing_fault(keys, words, monkeypatch):
    def unknown(*arguments):
        raise socket.gaierror(socket.EAI_NONAME, "unknown")

    monkeypatch.setattr(socket, "getaddrinfo", unknown)
    monkeypatch.setattr(socket, "socket", None)  # nothing may reach the network
    with pytest.raises(BenchError, match=words) as refusal, opened(**keys):
        pass
    assert not isinstance(refusal.value, Fault)


def test_a_run_ends_at_the_first_try_and_only_opening_loads_a_library(simulated_bench, libraries):
    plan = kit.plan(kit.PLATES, repeats=1)
    bench = bench_file(simulated_bench(plan), visa="no-such-visa.dll")
    lab.check(plan, bench)
    assert libraries.asked == []
    with pytest.raises(lab.BenchError, match="cannot be loaded"):
        lab.run(plan, bench, "run")
    assert libraries.asked == ["no-such-visa.dll"]


def test_analysing_or_replaying_a_run_loads_no_library(simulated_bench, libraries):
    plan = kit.plan(kit.PLATES, repeats=1, simulate={"link": "hislip"})
    libraries.named["theirs.dll"] = pyvisa.ResourceManager("@py").visalib
    with wire_log.logged(Path("wire.log")):
        lab.run(plan, bench_file(simulated_bench(plan), visa="theirs.dll"), "run")
    assert libraries.asked.pop() == "theirs.dll"
    libraries.asked.clear()
    assert lab.analyze("run").tables
    with replayed("wire.log") as recorded:
        lab.run(plan, recorded, "again")
    assert libraries.asked == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"driver": "nanovna", "visa": "@py"}, "serial port, not on VISA"),
        ({"visa": "@ivi", "adapter": "PRLGX-ASRL::3::INTFC"}, "needs pyvisa-py"),
    ],
)
def test_keys_that_cannot_go_together_are_refused(keys, words, simulated_bench):
    plan = kit.plan(kit.PLATES)
    with pytest.raises(lab.InputError, match=words):
        lab.check(plan, bench_file(simulated_bench(plan), **keys))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("GPIB::29", "GPIB0::29::INSTR"),
        ("TCPIP::a.invalid::INSTR", "TCPIP0::a.invalid::inst0::INSTR"),
        ("TCPIP::b.invalid::hislip0", "TCPIP0::b.invalid::hislip0,4880::INSTR"),
    ],
)
def test_two_spellings_of_an_address_share_one_lock(one, other, monkeypatch):
    monkeypatch.setattr(locks, "_PATIENCE_S", 0)
    lock = lock_address(one)
    with pytest.raises(BusyError):
        lock_address(other)
    lock.release()


@pytest.mark.parametrize(
    ("cause", "words"),
    [
        (OSError(errno.ENOENT, "introuvable"), "no such port"),
        (OSError(errno.EBUSY, "occupé"), "Another program"),
        (OSError(errno.EACCES, "interdit"), "dialout"),
        (OSError(errno.ECONNREFUSED, "refusée"), "Nothing listens"),
        (OSError(errno.EHOSTUNREACH, "inaccessible"), "cannot be reached"),
        (socket.gaierror(socket.EAI_NONAME, "inconnu"), "name is not known"),
        (OSError(errno.EIO, "on /dev/busy-permission"), "Check the cable, the power and"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_advice_follows_the_error_and_not_its_words(cause, words):
    error = serial.SerialException(f"Could not open port: {cause}")
    error.__context__ = cause
    assert words in ports.advice(error)


def test_the_manuals_bench_files_and_addresses_are_valid():
    page = (kit.ROOT / "docs/connections.md").read_text("utf-8")
    files = re.findall(r"```yaml\n(analyser:.*?)```", page, re.S)
    specs = [Document.stored("b", {"b": text.encode()}).build(BenchFile).analyser for text in files]
    hosts = [visa_address.route(spec.address, spec.adapter).host for spec in specs]
    assert hosts == [None, "192.0.2.20"]
