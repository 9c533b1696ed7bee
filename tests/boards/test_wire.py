import itertools

from hypothesis import example, given
from hypothesis import strategies as st

from tsra_firmware import wire

SMALL_INTS = st.integers(-(2**30), 2**30 - 1)


def frame_of(kind, sequence, value):
    frame = bytearray([wire.REQUEST_MARK] * wire.FRAME_BYTES)
    wire.encode(frame, kind, wire.ZERO + sequence, value)
    return frame


@given(st.integers(0, wire.CLOSE), st.integers(0, 63), SMALL_INTS)
@example(wire.WRITE, 0, -(2**30))
@example(wire.WRITE, 63, 2**30 - 1)
def test_every_small_int_travels_in_printable_digits(kind, sequence, value):
    frame = frame_of(kind, sequence, value)
    assert wire.is_intact(frame)
    assert (wire.kind_of(frame), wire.value_of(frame)) == (kind, value)
    assert all(0x20 < byte < 0x7F for byte in frame)
    assert not {wire.REQUEST_MARK, wire.REPLY_MARK} & set(frame[1:])


def test_every_error_in_one_or_two_digits_is_caught():
    good = frame_of(wire.STEP, 17, 0x12345678)
    digits = range(wire.ZERO, wire.ZERO + wire.DIGITS)
    for one, other in itertools.combinations(range(1, wire.FRAME_BYTES), 2):
        frame = bytearray(good)
        for frame[one], frame[other] in itertools.product(digits, digits):
            assert wire.is_intact(frame) == (frame == good)


def test_the_checksum_stays_in_small_ints():
    largest = wire.CHECKSUM_PRIME - 1 + wire.ZERO + wire.DIGITS - 1
    assert largest * wire.CHECKSUM_MULTIPLIER < 2**30
