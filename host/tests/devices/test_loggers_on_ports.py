"""The drivers of scanners, Modbus modules and boards that print lines."""

import asyncio
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.client import ModbusTcpClient

from drivers import Unhurried, listening, model, twinned
from heatrig.channels.channel import Fault
from heatrig.devices.instruments.instrument import InstrumentError, Wiring
from heatrig.devices.instruments.models import model_of
from heatrig.devices.instruments.models.modbus import blocks_of, decoded
from heatrig.devices.instruments.printed_line import fields_of
from heatrig.errors import InputError
from heatrig.rig.devices import SCANNERS, DeviceSection
from heatrig.rig_files import parse_rig
from support import edited, edited_rig

RIG_4 = Path(__file__).parents[1] / "released" / "rig-4.toml"
NONE = Fault.FAULT_VALUE


def test_a_34970a_keeps_its_relays_and_gets_its_keys_back():
    with twinned(edited_rig("bench-tube"), "scanner", {101: "temperature"}) as (scanner, twin, apparatus):
        twin.closed_relays = {201}
        twin.scanning = True
        scanner.open()
        assert scanner.read()[0].values[101] == pytest.approx(25, abs=1)
        scanner.close()
        apparatus.twins.sleep(1)
        assert twin.closed_relays == {201} and not twin.keys_locked


def test_a_34970a_reads_a_frequency_below_20_hz():
    meter = 'voltage = { device = "scanner", channel = 120, measures = "frequency", offset = -5 }'  # 5 Hz for 0 V
    rig = edited_rig("bench-tube", ("[heater]", f"[meters]\n{meter}\n[heater]"))
    with twinned(rig, "scanner", {120: "frequency"}) as (scanner, _, _):
        scanner.open()
        assert scanner.read()[0].values[120] == pytest.approx(5, rel=0.01)
        scanner.send("CONF:FREQ (@120)")
        assert float(scanner.ask("READ?")) == 0


def test_thermocouples_on_a_34908a_are_refused():
    with twinned(edited_rig("bench-tube"), "scanner", {101: "temperature"}) as (scanner, twin, _):
        twin.card = "34908A"
        with pytest.raises(InstrumentError, match="slot 100 is a 34908A"):
            scanner.open()


def probed(kind, *probes):
    edits = [(f"channel = {n}", f'channel = {n}, probe = "{probe}"') for n, probe in enumerate(probes, 101)]
    return edited("bench-tube", ("keysight-34970a", kind), *edits)


@pytest.mark.parametrize("kind", SCANNERS)
def test_a_scanner_reads_probes_of_several_kinds(heatrig, kind):
    rtd = "pt100-4-wire" if kind == "keithley-2700" else "pt100"
    Path("rig.toml").write_text(probed(kind, "T", rtd, "thermistor-5000", "pt100-4-wire"), encoding="utf-8")
    found = heatrig("check", "--rig", "rig.toml", "--emulate", "--still", "--json").json
    assert list(found["temperature_C"].values()) == pytest.approx([25] * 16, abs=0.5)


def test_a_scanner_s_twin_gives_no_temperature_for_the_wrong_probe():
    rig = parse_rig(probed("keysight-34970a", "T"), "rig.toml")
    with twinned(rig, "scanner", {101: "temperature"}) as (told_of_type_k, _, _):
        told_of_type_k.open()
        assert told_of_type_k.read()[0].values == {101: Fault.OPEN}


def test_a_probe_that_its_device_cannot_read():
    with pytest.raises(InputError, match="only with four wires"):
        parse_rig(probed("keithley-2700", "pt100"), "rig.toml")
    with pytest.raises(InputError, match="only a scanner"):
        edited_rig("calming-tube", ("input = 1,", 'input = 1, probe = "T",'))


def test_a_2700_scans_again_and_again():
    rig = edited_rig("bench-tube", ("keysight-34970a", "keithley-2700"))
    with twinned(rig, "scanner", dict.fromkeys((101, 102), "temperature"), faults=["open:wall_2"]) as (scanner, _, _):
        scanner.open()
        for _ in range(2):
            assert scanner.read()[0].values == {101: pytest.approx(25, abs=1), 102: Fault.OPEN}


@pytest.mark.parametrize("silent", [None, "left"])
def test_modules_share_one_serial_line(heatrig, silent):
    fault = ["--fault", f"silent:{silent}@0"] if silent else []
    found = heatrig("check", "--rig", RIG_4, "--emulate", "--still", *fault, "--json", status=int(bool(silent))).json
    room = pytest.approx(25, abs=0.5)
    assert found["temperature_C"] == {"wall_1": None if silent else room, "wall_2": room, "ambient": room}


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_two_threads_read_two_modules_through_a_port_that_opens_only_once():
    from pymodbus.framer import FramerRTU

    master, slave = os.openpty()

    def answer():
        for _ in range(12):
            unit = os.read(master, 8)[0]
            reply = bytes([unit, 3, 2, 0, 10 * unit])
            os.write(master, reply + FramerRTU.compute_CRC(reply).to_bytes(2, "big"))

    def ask(module):
        module.open()
        return [module.read()[0].values[0] for _ in range(5)]

    port = os.ttyname(slave)
    threading.Thread(target=answer, daemon=True).start()
    with (
        model("modbus", port, {0: "temperature"}, name="a", unit_id=1, stop_bits=2) as first,
        model("modbus", port, {0: "temperature"}, name="b", unit_id=2, stop_bits=2) as second,
        model("modbus", port, {0: "temperature"}, name="c", unit_id=3) as third,
        ThreadPoolExecutor() as threads,
    ):
        assert list(threads.map(ask, (first, second))) == [[10] * 5, [20] * 5]
        with pytest.raises(InstrumentError, match="different baud, parity or stop_bits"):
            third.open()
    os.close(master)
    os.close(slave)


def test_closing_a_module_does_not_wait_for_another_that_is_blocked(monkeypatch):
    entered = threading.Event()
    released = threading.Event()

    def read(_client, _first, count, device_id):
        if device_id == 2:
            entered.set()
            released.wait(60)
        return SimpleNamespace(isError=lambda: False, registers=[7] * count)

    monkeypatch.setattr("pymodbus.client.ModbusSerialClient.read_holding_registers", read)
    with listening(lambda connection: connection.recv(1)) as address, ThreadPoolExecutor() as threads:
        port = f"socket://127.0.0.1:{address.split('::')[2]}"
        with (
            model("modbus", port, {0: "temperature"}, name="a", unit_id=1) as sound,
            model("modbus", port, {0: "temperature"}, name="b", unit_id=2) as blocked,
        ):
            sound.open()
            opening = threads.submit(blocked.open)
            assert entered.wait(60)
            sound.close()
            blocked.interrupt()
            assert not opening.done()
            released.set()


@pytest.mark.parametrize(("order", "theirs"), [("high-first", "big"), ("low-first", "little")])
@given(whole=st.integers(-(2**31) + 1, 2**31 - 2), real=st.floats(width=32, allow_nan=False, allow_infinity=False))
def test_32_bit_values_as_pymodbus_encodes_them(order, theirs, whole, real):
    types = ModbusTcpClient.DATATYPE
    cases = [
        (whole, types.INT32, {"data_type": "32-bit", "signed": True}),
        (whole + 2**31, types.UINT32, {"data_type": "32-bit", "fault": []}),
        (real, types.FLOAT32, {"data_type": "float"}),
    ]
    for value, type_, keys in cases:
        words = ModbusTcpClient.convert_to_registers(value, type_, word_order=theirs)
        assert decoded(words, DeviceSection(kind="modbus", address="COM1", word_order=order, **keys)) == value


@pytest.mark.parametrize(
    ("words", "keys"),
    [
        ([0x7FC0, 0], {"data_type": "float"}),
        ([0xC479, 0xF99A], {"data_type": "float", "fault": -999.9}),
        ([0xFFFF, 0xFFFF], {"data_type": "32-bit"}),
        ([0x8000, 0], {"data_type": "32-bit", "signed": True}),
    ],
)
def test_32_bit_fault_values(words, keys):
    assert decoded(words, DeviceSection(kind="modbus", address="COM1", **keys)) == NONE


def test_no_request_splits_a_reading_or_is_too_long():
    assert blocks_of([*range(0, 130, 2), 200], 2) == [range(124), range(124, 130), range(200, 202)]


def test_floats_from_pymodbus_s_own_server():
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    async def ask():
        device = SimDevice(id=1, simdata=[SimData(0, values=[25.25, -3.5], datatype=DataType.FLOAT32)])
        server = ModbusTcpServer(device, address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        address = f"tcp://127.0.0.1:{server.transport.sockets[0].getsockname()[1]}"
        with model("modbus", address, {0: "temperature", 2: "temperature"}, data_type="float") as module:
            found = await asyncio.to_thread(lambda: module.open() and module.read())
        await server.shutdown()
        return found

    assert asyncio.run(ask())[0].values == {0: 25.25, 2: -3.5}


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ('device = "right", channel = 0', 'device = "left", channel = 1', "takes two registers"),
        ('channel = "Temp 1"', 'channel = "Temp 1:"', "without the colon"),
        ('device = "right", channel = 0', 'device = "arduino", channel = 1', "all numbers or all labels"),
    ],
)
def test_channels_that_cannot_be(old, new, problem):
    with pytest.raises(InputError, match=problem):
        parse_rig(RIG_4.read_text(encoding="utf-8").replace(old, new), "rig.toml")


def printed(channels, *lines):
    """The readings from these lines, after one whose beginning was missed."""
    with model("lines", "COM1", dict.fromkeys(channels, "temperature")) as board:
        data = "".join(f"{line}\r\n" for line in ("5,5,5", *lines)).encode()
        board._port = SimpleNamespace(read=lambda _: data, close=lambda: None)
        return [tuple(reading.values[channel] for channel in channels) for reading in board.read()]


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_lines_on_a_serial_port_skip_what_is_not_a_whole_row():
    master, slave = os.openpty()
    with model("lines", os.ttyname(slave), {1: "temperature", 3: "temperature"}) as board:
        board.open()
        os.write(master, b"5.5,9,9\r\nready\r\n20.5,1,-127.00\r\n21,2\r\n21.5,2,nan\r\n1,2,3,4\r\n22,1,30\r\n23,1,3")
        found = []
        while (22, 30) not in found:
            found += [tuple(each.values.values()) for each in board.read()]
    assert found == [(20.5, NONE), (21.5, NONE), (22, 30)]
    os.close(master)
    os.close(slave)


@pytest.mark.parametrize("lines", [("C = 20.00", "F = 68.00"), ("F = 68.00", "C = 20.00"), ("68.0 F", "20.0 C")])
def test_lines_in_two_units_give_no_reading_by_place(lines):
    assert printed([1], *lines * 2) == []
    with pytest.raises(InstrumentError, match="two kinds of line"):
        printed([1], *lines * 3)


def test_a_label_picks_its_number_from_any_line():
    assert printed(["C"], "F = 68.00", "C = 20.00", "F = 69.80", "C = 21.00") == [(20,), (21,)]
    assert printed(["Temp 1", "Temp 2"], "Temp 1: 20", "Temp 2: nan", "Temp 1: 21") == [(20, NONE)]
    with pytest.raises(InstrumentError, match="both in C and in F"):
        printed(["T"], "T: 20 C", "T: 68 F")


@pytest.mark.parametrize("channel", [1, "Temp 1"])
def test_a_temperature_that_is_printed_in_another_unit_than_the_rig_file_s_is_refused(channel):
    section = DeviceSection(kind="lines", address="COM1")

    def read(unit):
        wiring = Wiring("a", section, {channel: "temperature"}, "K", Unhurried(), temperature_units={channel: unit})
        board = model_of("lines")(wiring)
        board._port = SimpleNamespace(read=lambda _: "Temp 1: 68.9 °F\n".encode() * 4)
        return board.read()[-1].values[channel]

    assert read("F") == 68.9
    with pytest.raises(InstrumentError, match="in °F, and the rig file has it in C"):
        read("C")


def test_a_label_that_never_comes_is_answered_with_those_that_do():
    with model("lines", "COM1", {"Temp 1": "temperature"}) as board:
        board._port = SimpleNamespace(read=lambda _: b"\ntemp1: 20, temp2: 21\n", close=lambda: None)
        assert board.read() == [] and board.why_no_reading().endswith("are temp1, temp2")


def test_two_devices_on_one_register_of_one_module_are_refused(heatrig):
    Path("rig.toml").write_text(RIG_4.read_text(encoding="utf-8").replace("unit_id = 2\n", ""), encoding="utf-8")
    assert "its own unit_id" in heatrig("check", "--rig", "rig.toml", "--emulate", status=2).stderr


def test_a_stray_line_among_labelled_ones_is_passed_over():
    lines = ["T: 20 C", "T: 21 C", "T: nan", "Battery: 3.7", "T: 22 C", "T: 23 C"]
    assert printed([1], *lines) == [(21,), (NONE,), (23,)]


def test_85_is_believed_only_after_a_reading_near_it():
    assert printed([1], "85.00", "22.5", "85.00", "84.5", "85.00") == [(NONE,), (22.5,), (NONE,), (84.5,), (85,)]


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        ("Temp 1: 20.5, Temp 2: 21", [("Temp 1", 20.5, ""), ("Temp 2", 21, "")]),
        ("Temp 1: 20.5 C Temp 2: 21 C", [("Temp 1", 20.5, "C"), ("Temp 2", 21, "C")]),
        ("In: nan Out 2: 21°C", [("In", None, ""), ("Out 2", 21, "°C")]),
        ("C = 20 F = 68", [("C", 20, ""), ("F", 68, "")]),
        ("20,5;;err", [("", 20.5, ""), ("", None, ""), ("", None, "")]),
        ("1 nan", [("", 1, ""), ("", None, "")]),
        ("MAX6675 test", None),
        ("20.521.3", None),
    ],
)
def test_the_fields_of_a_line(line, fields):
    assert fields_of(line) == fields


def test_a_python_device_is_never_closed_from_another_thread():
    closed = []
    surroundings = Unhurried()
    surroundings.stand_in = lambda _: lambda *_: SimpleNamespace(close=lambda: closed.append(True))
    wiring = Wiring("a", DeviceSection(kind="python", address="a.py"), {}, "K", surroundings)
    with closing(model_of("python")(wiring)) as device:
        device.open()
        device.interrupt()
        assert not closed
    assert closed
