import os
import signal
from pathlib import Path

import pytest

from boards.rig import Cable, bare_mpremote, files_on, mpremote, put, read, setup_of
from support import integer_schemes, tsra, tsra_json
from tsra_agent import VERSION
from tsra_emulator.channel.messages import Beacon
from tsra_host.boards.build.image import Image, Target
from tsra_host.boards.cable.board import Board
from tsra_host.boards.cable.line import Line
from tsra_host.boards.install.installer import size_of

MINE = "import time\nwhile True:\n    time.sleep_ms(50)  # blink, say\n"
BACKUP = "main_before_tsra.py"


def test_a_users_main_is_kept_through_two_flashes_and_restored(blank_board):
    mine = "print('mine')\n"
    put(blank_board, "main.py", mine)
    put(blank_board, "_tsra_notes.py", "x = 1\n")
    for scheme in ("aloha", "tsra"):
        assert BACKUP in tsra("flash", blank_board, "--scheme", scheme).stdout
    [listed] = tsra_json("boards", blank_board)
    assert (listed["agent"], listed["schemes"]) == (VERSION, ["tsra"])
    assert "your main.py is back" in tsra("flash", blank_board, "--uninstall").stdout
    assert files_on(blank_board) == ["_tsra_notes.py", "main.py"]
    assert read(blank_board, "main.py") == mine


def test_a_second_main_of_the_users_does_not_replace_the_first(node):
    put(node, BACKUP, "first = 1\n")
    edited = read(node, "main.py") + "second = 2\n"
    put(node, "main.py", edited)
    [flashed] = tsra_json("flash", node, "--scheme", "tsra")
    assert read(node, flashed["backup"]) == edited
    assert read(node, BACKUP) == "first = 1\n"


def test_stale_files_go_and_the_users_library_stays(node):
    mpremote(node, "mkdir", "lib", "lib/tsra_agent")
    for path in ("_tsra/tsra_agent/words.py", "_tsra/gone.mpy", "lib/tsra_agent/__init__.py"):
        put(node, path, "raise SystemExit\n")
    tsra("flash", node, "--scheme", "tsra")
    left = mpremote(node, "tree", "_tsra")
    assert "words.mpy" in left
    assert not [name for name in ("words.py", "gone", "aloha") if name in left]
    assert read(node, "lib/tsra_agent/__init__.py") == "raise SystemExit\n"


def test_a_flash_that_was_cut_off_can_be_run_again(blank_microbit, start):
    put(blank_microbit, "main.py", MINE)
    for moment in (b"_tsra_1.py", b"Written by"):  # in the firmware, and in main.py
        with Cable(blank_microbit) as cable:
            flash = start("flash", cable.port, "--scheme", "aloha", start_new_session=True)

            def cut(data, moment=moment, cable=cable, flash=flash):
                if moment in cable.carried[:-100] and flash.process.poll() is None:
                    os.killpg(flash.process.pid, signal.SIGKILL)
                    return data[:10]
                return data

            cable.to_board = cut
            assert flash.process.wait(200) == -signal.SIGKILL
    [flashed] = tsra_json("flash", blank_microbit, "--scheme", "aloha")
    assert (flashed["schemes"], flashed["backup"]) == (["aloha"], BACKUP)
    assert read(blank_microbit, BACKUP) == MINE


def test_a_file_that_arrives_wrong_is_noticed(blank_microbit):
    with Cable(blank_microbit, lambda data: data.replace(b"15495", b"15494")) as cable:
        done = tsra("flash", cable.port, "--scheme", "aloha", status=1)
    assert "reads back wrong" in done.stderr


def fill(port, free_bytes):
    """Leave this much room. A micro:bit drops the file that overflows, so that one measures."""
    statements = [
        "f=open('log','w');n=0",
        "try:\n while 1:n+=f.write('x'*50)\nexcept OSError:pass",
        "f=open('log','w')",
        f"for i in range((n-{free_bytes})//50):f.write('x'*50)",
        "f.close()",
    ]
    mpremote(port, *(word for statement in statements for word in ("exec", statement)))


def test_a_full_board_is_left_as_it_was(blank_microbit):
    put(blank_microbit, "main.py", MINE)
    fill(blank_microbit, 2000)
    assert "is full" in tsra("flash", blank_microbit, "--scheme", "tsra", status=1).stderr
    assert files_on(blank_microbit) == ["log", "main.py"]
    assert read(blank_microbit, "main.py") == MINE


def test_schemes_without_room_are_left_out_with_the_reason(blank_microbit):
    image = Image(Target("micro:bit", "microbit", (1, 9, 2), 0, False, True))
    fill(blank_microbit, size_of(image.firmware() | image.scheme("tsra")) + 1200)
    [flashed] = tsra_json("flash", blank_microbit)
    assert flashed["schemes"][0] == "tsra"
    assert "full" in flashed["left_out"]["fair"]
    assert sorted([*flashed["schemes"], *flashed["left_out"]]) == sorted(integer_schemes())


def test_one_bad_port_does_not_stop_the_others(blank_microbit, blank_node):
    names = [blank_microbit, "missing,wait=0", blank_node, f"port:{blank_node}"]
    first, missing, last = tsra_json("flash", *names, "--scheme", "aloha", status=2)
    assert (first["micropython"], first["form"], last["form"]) == ("1.9.2", "flat source", "mpy")
    assert "there is no port 'missing'" in missing["error"]


def test_a_scheme_that_allocates_is_refused(blank_board):
    Path("greedy.py").write_text(
        "from tsra_agent.schemes.aloha import create, observe, DEFAULTS\nINTEGER = True\n"
        "def decide(memory, queue):\n    return [queue[0]][0] > 3\n"
    )
    done = tsra("flash", blank_board, "--scheme", "greedy:", status=2)
    assert "must not allocate" in done.stderr


def test_mpremote_takes_the_board_back_in_mid_run(board):
    with Line(board) as line:
        Board(line, setup_of()).step(Beacon(0, 0))
    assert bare_mpremote(board, "resume", "exec", "print([6 * 7])").strip() == "[42]"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--scheme", "tsar"], "no scheme 'tsar'"), (["--uninstall", "--source"], "leave --scheme")],
)
def test_bad_options_are_refused_before_any_port_is_opened(arguments, message):
    assert message in tsra("flash", "missing,wait=0", *arguments, status=2).stderr
