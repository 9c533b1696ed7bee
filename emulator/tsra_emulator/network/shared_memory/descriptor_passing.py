"""Passes open files between two processes of one user, on Linux, with nothing on any disk."""

import os
import socket
import struct

CREDENTIALS = struct.Struct("iII")  # process, user and group
MOST_DESCRIPTORS = 8


def new_meeting_place() -> str:
    """Return a name in the abstract socket namespace that nobody can guess and take first."""
    return f"tsra-{os.urandom(16).hex()}"


def wait_at(meeting_place: str) -> socket.socket:
    door = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
    try:
        door.bind(f"\0{meeting_place}")
        door.listen()
    except OSError:
        door.close()
        raise
    return door


def hand_over(meeting_place: str, descriptors: list[int]) -> None:
    """Never blocks. Raises OSError unless a process of this user waits there."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK) as caller:
        caller.connect(f"\0{meeting_place}")
        if not _is_same_user(caller):
            raise PermissionError("another user waits there")
        socket.send_fds(caller, [b"\0"], descriptors)


def take_over(door: socket.socket) -> list[int]:
    """Never blocks. Raises OSError unless a process of this user has left descriptors."""
    while True:
        with door.accept()[0] as caller:
            if _is_same_user(caller):
                caller.setblocking(False)
                return socket.recv_fds(caller, 1, MOST_DESCRIPTORS)[1]


def _is_same_user(connection: socket.socket) -> bool:
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, CREDENTIALS.size)
    return bool(CREDENTIALS.unpack(credentials)[1] == os.geteuid())
