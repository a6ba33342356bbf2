from hypothesis import given
from hypothesis import strategies as st

from heatrig.devices.board.frames import Frame
from heatrig.devices.board.sequencer import Lost, Sequencer


def scan(number):
    return Frame(1, 2, 0, number, 0.0, b"")


@given(st.permutations([*range(12), 3, 3, 7]))
def test_late_and_repeated_scans_come_out_once_and_in_order(arrivals):
    sequencer, released = Sequencer(0), []
    for number in arrivals:
        sequencer.add(scan(number))
        released += sequencer.release()
    assert [frame.number for frame in released] == list(range(12))
    assert not sequencer.wanted()


def test_only_what_the_board_no_longer_holds_is_given_up():
    sequencer = Sequencer(0)
    for number in (2, 9):
        sequencer.add(scan(number))
    sequencer.board_holds(oldest=5, made=10)
    assert sequencer.release() == [Lost(0, 2), scan(2), Lost(3, 2)]
    assert sequencer.wanted() == range(5, 9)
