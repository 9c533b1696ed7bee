"""Modelled radios on one air, under the stock firmware's `radio` module."""

import pytest

from modelled.bench import started
from tsra_emulator.microbit.air import Air
from tsra_emulator.microbit.medium import Fate, Frame, Links, Tuning

# `heard()` gives the frames that were received, and whether an address was.
LISTENER = """
radio.config(queue=8);radio.on()
def heard():
 print(list(iter_frames()),mem32[0x40001104]);mem32[0x40001104]=0
def iter_frames():
 while 1:
  frame=radio.receive_bytes()
  if frame is None:return
  yield frame
"""


def tuned(**tuning):
    return Frame(None, 0, 0, b"", Tuning(**tuning))


@pytest.fixture(scope="module")
def listener():
    board, repl = started(LISTENER)
    return Air([board]), repl


@pytest.mark.parametrize(
    ("later_us", "like", "expected"),
    [
        (1000, None, "[b'one', b'two'] 1"),
        (95, None, "[] 1"),  # the first lasts 96 us
        (97, None, "[b'one'] 1"),  # the firmware has not restarted the receiver yet
        (50, tuned(frequency=8), "[b'one'] 1"),
        (50, tuned(group=1), "[] 1"),
        (1000, tuned(group=1), "[b'one'] 1"),
        (1000, tuned(mode=2), "[b'one'] 1"),
    ],
)
def test_frames_collide_when_they_overlap_on_one_frequency(listener, later_us, like, expected):
    air, repl = listener
    air = Air(air.boards)
    first = air.inject(b"one", start_us=air.now_us + 100)
    air.inject(b"two", like, first.start_us + later_us)
    air.run(3000)
    assert repl.run("heard()") == expected


def test_silence_and_an_overlong_frame_differ(listener):
    air, repl = listener
    air = Air(air.boards)
    air.run(3000)
    assert repl.run("heard()") == "[] 0"
    air = Air(air.boards)
    air.inject(bytes(33))
    air.run(3000)
    assert repl.run("heard()") == "[] 1"


@pytest.mark.parametrize(("rate", "frame_us"), [("1MBIT", 200), ("2MBIT", 100), ("250KBIT", 800)])
def test_a_frame_lasts_its_bits_and_reaches_the_other_board(rate, frame_us):
    tune = f"radio.config(data_rate=radio.RATE_{rate})\n"
    (sender, sending), (receiver, receiving) = started(tune), started(tune + LISTENER)
    sending.start("sleep_ms(100);radio.on();radio.send_bytes(b'0123456789abcdef');radio.off()")
    air = Air([sender, receiver])
    air.run(150_000)
    [frame] = air.frames
    assert frame.end_us - frame.start_us == pytest.approx(frame_us)
    assert receiving.run("heard()") == "[b'0123456789abcdef'] 1"
    assert sender.radio.wakeups == 1
    assert sender.radio.sending_us == pytest.approx(130 + frame_us, abs=15)
    assert 3 * 130 + frame_us < sender.radio.on_us < 3 * 130 + frame_us + 1000


def test_a_frame_whose_sender_loses_power_is_garbled():
    (sender, sending), (receiver, receiving) = started("radio.on()"), started(LISTENER)
    sending.start("sleep_ms(100);radio.send_bytes(bytes(32))")
    air = Air([sender, receiver])
    while not air.frames:
        air.run(100)
    sender.power_off()
    air.run(1000)
    assert receiving.run("heard()") == "[] 1"


def rally(step_us, skips_waits=True):
    """Three boards answer each other's frames at once, so any slip in time shows."""
    player = """
def play(me):
 frame=bytearray(1)
 while 1:
  while not radio.receive_bytes_into(frame):pass
  mark(frame[0])
  if frame[0]%3==me:frame[0]+=1;sleep_us(40*me);radio.send_bytes(frame)
radio.on()
"""
    boards = []
    for me in range(3):
        board, repl = started(player, clock_error_ppm=70 * (me - 1))
        repl.start(f"play({me})")
        boards.append(board)
    air = Air(boards)
    for board in boards:
        board.skips_waits = skips_waits
    air.inject(b"\0", start_us=air.now_us + 2000)
    for _ in range(15_000 // step_us):
        air.run(step_us)
    return [(frame.start_us, frame.payload) for frame in air.frames], [b.marks for b in boards]


def test_boards_that_run_ahead_and_skip_waits_do_as_in_lockstep():
    frames, marks = rally(15_000)
    assert len(frames) > 8
    assert [payload[0] for _, payload in frames] == list(range(len(frames)))
    assert (frames, marks) == rally(20, skips_waits=False)


@pytest.mark.parametrize(
    ("later_us", "hears_collisions", "expected"),
    [(0, False, "[] 0"), (47, False, "[] 0"), (49, False, "[] 1"), (20, True, "[] 1")],
)
def test_a_collision_shows_only_if_it_spares_the_first_address(
    listener, later_us, hears_collisions, expected
):
    air, repl = listener
    links = Links()
    links.hears_collisions = hears_collisions
    air = Air(air.boards, links)
    first = air.inject(b"one", start_us=air.now_us + 100)
    air.inject(b"two", start_us=first.start_us + later_us)  # an address lasts 48 us
    air.run(3000)
    assert repl.run("heard()") == expected


class LoudTwo(Links):
    def captures(self, frame, receiver, others):
        return frame.payload == b"two"

    def fate(self, frame, receiver, others):
        return Fate.HEARD if self.captures(frame, receiver, others) else Fate.GARBLED


@pytest.mark.parametrize(
    ("later_us", "expected"),
    [(-20, "[b'two'] 1"), (0, "[b'two'] 1"), (20, "[b'two'] 1"), (60, "[] 1")],
)
def test_a_stronger_frame_is_heard_unless_the_receiver_has_locked_on(listener, later_us, expected):
    air, repl = listener
    air = Air(air.boards, LoudTwo())
    first = air.inject(b"one", start_us=air.now_us + 100)
    air.inject(b"two", start_us=first.start_us + later_us)
    air.run(3000)
    assert repl.run("heard()") == expected
