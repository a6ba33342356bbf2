import os
import sys
from types import SimpleNamespace

import pytest

from heatrig.devices.board import ports
from heatrig.devices.board.firmware import firmware_files
from heatrig.devices.board.flash import check_runtime
from heatrig.errors import HeatrigError


def plug_in(monkeypatch, **serial_by_device):
    found = [
        SimpleNamespace(device=device, vid=0x2E8A, pid=5, serial_number=number)
        for number, device in serial_by_device.items()
    ]
    other = SimpleNamespace(device="/dev/other", vid=0x2341, pid=0x43, serial_number="uno")
    monkeypatch.setattr(ports.list_ports, "comports", lambda: [other, *found])


@pytest.fixture
def terminal():
    if sys.platform == "win32":
        pytest.skip("needs a pseudo-terminal")
    opened = []

    def make():
        opened.extend(os.openpty())
        return opened[-2], os.ttyname(opened[-1])

    yield make
    for descriptor in opened:
        os.close(descriptor)


def test_the_board_is_found_by_its_usb_id(monkeypatch):
    plug_in(monkeypatch, a="/dev/pico")
    assert ports.find_pico() == "/dev/pico"
    plug_in(monkeypatch, a="/dev/pico", b="/dev/second")
    with pytest.raises(HeatrigError, match="More than one Pico"):
        ports.find_pico()


def test_with_no_board_flash_says_how_to_install_micropython(monkeypatch, heatrig):
    plug_in(monkeypatch)
    assert "BOOTSEL" in heatrig("flash", status=1).stderr


def test_a_port_that_returns_under_another_name_is_found_by_its_serial_number(monkeypatch, terminal):
    (_, first), (board_end, second) = terminal(), terminal()
    plug_in(monkeypatch, ours=first)
    line = ports.SerialLine(None)
    line.open()
    line.close()
    plug_in(monkeypatch, neighbour=first, ours=second)
    line.open()
    line.write(b"ping")
    line.close()
    assert os.read(board_end, 10) == b"ping"


def test_a_busy_port_and_a_missing_one_each_get_one_message_and_leave_no_file(terminal, heatrig, tmp_path):
    holder = ports.SerialLine(terminal()[1])
    holder.open()
    for port, message in ((holder.name, "is busy"), (tmp_path / "ttyACM9", "does not exist")):
        result = heatrig("run", "--rig", "inclined-tube", "--out", "a.heatrig", "--port", port, status=1)
        assert message in result.stderr and len(result.stderr.splitlines()) == 1
    holder.close()
    assert not list(tmp_path.iterdir())


def test_an_old_micropython_or_another_chip_is_refused():
    check_runtime("micropython", (1, 26, 1), "Raspberry Pi Pico with RP2040")
    check_runtime("micropython", (1, 28, 0), "Raspberry Pi Pico2 with RP2350")
    for machine, advice in (
        ("Pico with RP2040", "RPI_PICO/ onto the RPI-RP2"),
        ("Pico2 with RP2350", "RPI_PICO2/ onto the RP2350"),
    ):
        with pytest.raises(HeatrigError, match=rf"1\.26\.1 or newer[^;]*{advice} drive\. Then"):
            check_runtime("micropython", (1, 26, 0), machine)
    with pytest.raises(HeatrigError, match="needs a Pico or a Pico 2"):
        check_runtime("micropython", (1, 28, 0), "Generic ESP32 module with ESP32")


# WATCHDOG_BASE in each chip's addressmap.h, and the offset of the alias that clears bits.
@pytest.mark.parametrize(("chip", "written"), [("RP2040", [0x40058000]), ("RP2350-RISCV", [0x400D8000]), ("ESP32", [])])
def test_each_chip_s_own_watchdog_is_stopped(monkeypatch, chip, written):
    monkeypatch.setitem(sys.modules, "machine", machine := SimpleNamespace(mem32={}))
    monkeypatch.setattr(sys.implementation, "_machine", f"A board with {chip}", raising=False)
    exec(firmware_files()["lib/rigboard/watchdog.py"] + b"stop()", {})
    assert machine.mem32 == {base + 0x3000: 1 << 30 for base in written}


@pytest.mark.parametrize("where", ["comports", "open", "read"])
def test_whatever_pyserial_raises_while_a_device_leaves_is_a_lost_link(monkeypatch, terminal, where):
    import termios

    def fail(*_, **__):
        raise TypeError("int() can't convert non-string") if where == "comports" else termios.error(5, "I/O error")

    plug_in(monkeypatch, ours=terminal()[1])
    line = ports.SerialLine(None)
    line.open()
    line.close()
    owner = {"comports": ports.list_ports, "open": ports.serial.Serial, "read": ports.serial.Serial}[where]
    monkeypatch.setattr(owner, where, fail)
    with pytest.raises((OSError, HeatrigError)):
        line.open()
        line.read()


def test_on_macos_the_clock_is_the_one_that_counts_sleep(monkeypatch):
    darwin = SimpleNamespace(CLOCK_MONOTONIC=6, clock_gettime={6: 500.0}.get, monotonic=lambda: 100.0)
    monkeypatch.setattr(ports, "time", darwin)
    monkeypatch.setattr(ports, "sys", SimpleNamespace(platform="darwin"))
    assert ports.sleepless_s() == 500.0
