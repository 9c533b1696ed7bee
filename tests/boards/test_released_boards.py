"""A board that the last release flashed runs without a new flash."""

import zipfile

from boards.test_same_decisions import assert_run_matches_simulation, on_board
from support import ROOT, SENSOR


def test_it_gives_the_engines_digest(node_with):
    with zipfile.ZipFile(ROOT / "tests/samples/board-files-1.zip") as files:
        files.extractall("released")
    sleeper = SENSOR | dict(name="board", scheme="timely", sleep=True, feedback_loss=0.1)
    port = node_with({}, agent="released")
    summary = assert_run_matches_simulation(on_board(sleeper, port), SENSOR, slots=500)
    assert summary["devices"][0]["delivered"] > 10
