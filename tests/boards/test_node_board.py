from boards.rig import mpremote, put


def test_a_reset_never_rewrites_a_stored_file_in_place(blank_node, tmp_path):
    """The emulator ends by SIGKILL, which would leave such a file empty."""
    stored = tmp_path / "storage" / "notes.txt"
    put(blank_node, stored.name, "old")
    mpremote(blank_node, "exec", "pass")  # each call begins with a reset
    with stored.open() as opened_before:
        put(blank_node, stored.name, "new")
        mpremote(blank_node, "exec", "pass")
        assert (opened_before.read(), stored.read_text()) == ("old", "new")
