import importlib.util
import random
import struct
import tracemalloc
import zlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from heatrig.devices.board import frames
from heatrig.devices.board.scans import SCAN

_spec = importlib.util.spec_from_file_location("framing", Path(__file__).parents[3] / "firmware/rigboard/framing.py")
board = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(board)

payloads = st.binary(max_size=230).map(lambda body: struct.pack("<BBIIIH", 1, 1, 7, 8, 9, 10) + body)


def board_hears(data):
    reader = board.CommandReader()
    return [command for byte in data if (command := reader.feed(byte))]


@given(payloads)
def test_the_firmware_encodes_as_the_cobs_library_does(payload):
    assert bytes(board.encode(payload)) == frames.encode(payload)


@given(st.lists(st.tuples(st.binary(max_size=40), payloads), max_size=5), st.integers(1, 64))
def test_frames_survive_any_noise_between_them_and_any_splitting(parts, size):
    stream = b"".join(noise + bytes(board.encode(payload)) for noise, payload in parts)
    reader = frames.FrameReader()
    found = [frame for at in range(0, len(stream), size) for frame in reader.feed(stream[at : at + size])]
    assert [frame.payload for frame in found] == [payload for _, payload in parts]


@given(payloads, st.integers(0, 10_000), st.integers(0, 7))
def test_a_flipped_bit_never_gives_a_frame(payload, at, bit):
    damaged = bytearray(frames.encode(payload))
    damaged[1 + at % (len(damaged) - 2)] ^= 1 << bit
    assert frames.FrameReader().feed(bytes(damaged)) == []


@given(st.sampled_from(["hello", "config", "send", "clear"]), st.lists(st.integers(0, 2**30), max_size=12), st.binary())
def test_commands_reach_the_firmware_and_cannot_pass_for_ctrl_c(verb, numbers, noise):
    command = frames.command(verb, *numbers)
    assert board_hears(noise + command)[-1] == (verb, numbers)
    assert all(0x20 <= byte < 0x7F and (byte ^ 0x03).bit_count() > 1 for byte in command)


def test_the_firmware_ignores_another_protocol_except_to_say_hello():
    spoken = [b"$%s %08x;" % (body, zlib.crc32(body)) for body in (b"1 heat 1 1", b"3 hello")]
    assert board_hears(b"".join(spoken)) == [("hello", [])]


def test_both_sides_agree_on_the_scan_layout():
    assert SCAN.itemsize == board.SCAN_SIZE == frames.SCAN_SIZES[board.PROTOCOL]
    assert SCAN.fields["pause"][1] == board.TAIL_AT == frames.SCAN_SIZES[1]
    assert (SCAN.fields["offset_ms"][1], SCAN.fields["words"][1]) == (board.OFFSETS_AT, board.WORDS_AT)
    assert struct.calcsize(board.HEADER) + struct.calcsize(board.SCAN_BODY) == board.OFFSETS_AT


def test_a_frame_past_one_kilobyte_is_rejected():
    reader = frames.FrameReader()
    assert reader.feed(frames.encode(b"\1" * 1100)) == []
    assert reader.rejected == 1


@pytest.mark.parametrize("alphabet", [bytes(range(256)), bytes(range(1, 256))], ids=["any", "no delimiter"])
def test_a_million_arbitrary_bytes_leave_the_host_parser_small_and_working(alphabet):
    noise, reader = bytes(random.Random(1).choices(alphabet, k=1_000_000)), frames.FrameReader()
    tracemalloc.start()
    assert not [frame for at in range(0, len(noise), 4096) for frame in reader.feed(noise[at : at + 4096])]
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 20_000
    assert [frame.number for frame in reader.feed(frames.encode(struct.pack("<BBIIIH", 1, 1, 7, 8, 9, 10)))] == [8]
