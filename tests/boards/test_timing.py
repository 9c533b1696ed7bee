"""The times by which a slot's length is refused, against the modelled micro:bit."""

import pytest

from boards.rig import setup_of
from modelled.bench import stock_image
from support import integer_schemes
from tsra_host.boards.stopwatch import time_slots
from tsra_host.boards.timing import worst_slot_us


def test_every_scheme_of_ours_has_a_time():
    assert [name for name in integer_schemes() if not worst_slot_us(name, 5)] == []
    assert worst_slot_us("mine:", 5) is None


@pytest.mark.parametrize(("scheme", "deadline"), [("fsqa", 6), ("fair", 5)])
def test_a_sleepers_slots_take_no_longer_than_is_allowed(scheme, deadline):
    setup = setup_of(scheme=scheme, deadline=deadline, sleep=True)
    longest_us = max(time_slots(stock_image(), setup, slots=60, neighbours=4).duration_us)
    assert 0.6 < longest_us / worst_slot_us(scheme, deadline, neighbours=4) < 1
