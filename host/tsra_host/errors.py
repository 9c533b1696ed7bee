"""Errors that a user should see as one message, and the exit status of each."""

import importlib.util

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_NOT_MET = 3
EXIT_INTERRUPTED = 130


class TsraError(Exception):
    """Something failed while running."""

    exit_status = EXIT_FAILED


class BadInput(TsraError):
    """Something that the user gave cannot be used. The message names it and the likely fix."""

    exit_status = EXIT_BAD_INPUT


def is_harmless(character: str) -> bool:
    """Joiners and wide spaces are not printable to Python, but ordinary words need them."""
    return character.isprintable() or character in "\u200c\u200d\u00a0\u3000"


def printable(text: object) -> str:
    """Escape control characters, so that a user's or a peer's text cannot drive the terminal."""
    return "".join(c if is_harmless(c) or c == "\n" else ascii(c)[1:-1] for c in str(text))


def require_extra(extra: str, *modules: str) -> None:
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise BadInput(
                f"this needs {module}, from the '{extra}' extra."
                f' Install it with: python -m pip install "tsra[{extra}]"'
            )
