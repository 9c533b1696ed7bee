"""Timetables, sleep and changing links, with both kinds of MicroPython in the run."""

import runpy
from pathlib import Path

from boards.rig import mpremote, on_board, setup_of
from boards.test_same_decisions import assert_run_matches_simulation, assert_same_life
from deployments.documents import write_k7, write_log
from support import ROOT, tsra, tsra_json

APPLICATION = Path(__file__).with_name("timetable_use.py")


def test_boards_with_every_new_key_equal_the_engine(microbit, node):
    log = write_log("log.csv", [("node", slot) for slot in [*range(0, 600, 7), 50, 50]])
    k7 = write_k7("site.k7", [(0, 1, -60, 0.9), (2, 1, -85, 0.4), (4, 1, -70, 1)])
    sleeper = dict(sleep=True, deadline=6, feedback_loss=0.1)
    clock = dict(traffic="periodic", period=9, jitter=2, rssi_dbm=-65)
    fading = dict(bad_success=0.1, good_slots=40, bad_slots=15)
    summary = assert_run_matches_simulation(
        on_board(dict(sleeper, name="microbit", scheme="tsra", fading=fading, **clock), microbit),
        on_board(dict(sleeper, name="node", scheme="backoff", traffic="log", log=log), node),
        dict(name="site", arrival=0.2, deadline=4, links=dict(k7=k7, gateway=0, channel=11)),
        slots=600,
        window=250,
        nack_loss=0.3,
        capture_db=3,
        energy=dict(slot_ms=10),
        burst=[dict(devices="microbit", count=1, at=5, every=50, spread=20, shape="beta")],
    )
    expected = tsra_json("report", "simulated")
    for board, simulated in zip(summary["devices"][:2], expected["devices"], strict=False):
        assert 0 < board["awake"] == simulated["awake"] < 1
        assert 0 < board["on_time"] == simulated["on_time"] < 1
    Path(log).unlink(), Path(k7).unlink()
    tsra("replay", "run")


def test_a_board_gets_the_packets_of_slots_that_it_missed(node):
    crowd = {"kind": "log", "start": 0, "slots": [4] * 600 + [5, 90, 90]}
    setup = setup_of(scheme="backoff", sleep=True, arrival=0.02, deadline=100)
    clock = {"kind": "periodic", "start": 1, "period": 11, "jitter": 0, "seed_words": [0] * 4}
    assert_same_life(node, setup._replace(timetable=[crowd, clock]), 600, first_slot=3)


def test_timetables_never_allocate_and_run_as_on_cpython(blank_node, capsys):
    runpy.run_path(APPLICATION)["walk_timetables"]()
    mpremote(blank_node, "mip", "install", ROOT / "package.json")
    printed = mpremote(blank_node, "run", APPLICATION, "exec", "walk_timetables()")
    assert printed == capsys.readouterr().out
