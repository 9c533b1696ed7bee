"""The cipher, the values, the lines and the key file, without a board."""

import importlib.util
import json
import shutil
import struct
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESCCM
from hypothesis import given
from hypothesis import strategies as st

from support import ROOT
from tsra_firmware.link import lines, settings
from tsra_firmware.link import values as board_values
from tsra_host.errors import BadInput
from tsra_host.link.accounts import Account
from tsra_host.link.keys import Flash, changing_keys, load_keys
from tsra_host.link.lines import Frame, LineReader, Status, line_of
from tsra_host.link.programs import _row_of
from tsra_host.link.values import document_of, level_of, unpack
from tsra_host.scenario.model import Value

RFC_KEY = bytes(range(0xC0, 0xD0))
VALUES = (Value("t", "°C", -40, 85, 0.1), Value("open"), Value("n", "", 0, 5, 1))


def ccm_with(key, tag_bytes, cipher_at=0):
    """The firmware's module, over a block in place or, as on the micro:bit, beside itself."""
    block, aes = bytearray(32), Cipher(algorithms.AES(key), modes.ECB()).encryptor()

    def encrypt():
        block[cipher_at : cipher_at + 16] = aes.update(bytes(block[:16]))

    port = SimpleNamespace(CLEAR=0, CIPHER=cipher_at, block=block, encrypt=encrypt)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "tsra_firmware.link.port", port)
        spec = importlib.util.find_spec("tsra_firmware.link.ccm")
        spec.loader.exec_module(ccm := importlib.util.module_from_spec(spec))
    ccm.TAG_BYTES = tag_bytes
    return ccm


@pytest.mark.parametrize(
    ("nonce", "length", "sealed"),
    [
        ("00000003020100", 31, "588c979a61c663d2f066d0c2c0f989806d5f6b61dac38417e8d12cfdf926e0"),
        ("00000004030201", 32, "72c91a36e135f8cf291ca894085c87e3cc15c439c9e43a3ba091d56e10400916"),
        (
            "00000005040302",
            33,
            "51b1e5f44a197d1da46b0f8e2d282ae871e838bb64da8596574adaa76fbd9fb0c5",
        ),
    ],
)
def test_ccm_gives_the_vectors_of_rfc_3610(nonce, length, sealed):
    ccm, buffer = ccm_with(RFC_KEY, 8), bytearray(range(length)) + bytes(8)
    ccm.nonce[:] = bytes.fromhex(f"{nonce}a0a1a2a3a4a5")
    ccm.seal(buffer, 0, 8, length)
    assert buffer.hex() == bytes(range(8)).hex() + sealed


@given(
    st.binary(max_size=40), st.binary(max_size=90), st.binary(min_size=13, max_size=13), st.data()
)
def test_ccm_agrees_with_the_cryptography_package(head, secret, nonce, data):
    ccm = ccm_with(RFC_KEY, 4, data.draw(st.sampled_from([0, 16])))
    buffer, end = bytearray(head + secret + bytes(4)), len(head + secret)
    ccm.nonce[:] = nonce
    ccm.seal(buffer, 0, len(head), end)
    assert buffer == head + AESCCM(RFC_KEY, 4).encrypt(nonce, secret, head)
    altered = bytearray(buffer)
    altered[data.draw(st.integers(0, len(buffer) - 1))] ^= data.draw(st.integers(1, 255))
    assert not ccm.unseal(altered, 0, len(head), end)
    assert ccm.unseal(buffer, 0, len(head), end) and buffer[:end] == head + secret


def through_the_air(**read):
    payload = bytearray(3)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(settings, "VALUES", tuple(map(_row_of, VALUES)))
        trouble = board_values.pack(read, payload, 0)
    return unpack(VALUES, payload), trouble


@given(st.floats(-40, 85), st.booleans(), st.integers(0, 5))
def test_a_value_in_range_arrives_within_half_a_step(t, is_open, n):
    found, trouble = through_the_air(t=t, open=is_open, n=n)
    assert found == dict(t=pytest.approx(t, abs=0.050001), open=is_open, n=n) and not trouble
    assert len(str(found["t"])) <= 5 and isinstance(found["n"], int)


@pytest.mark.parametrize(
    ("read", "mark"),
    [
        (85.06, "above"),
        (1e30, "above"),
        (float("inf"), "above"),
        (-40.06, "below"),
        (float("nan"), None),
    ],
)
def test_a_value_out_of_range_is_marked(read, mark):
    found, _ = through_the_air(t=read)
    assert found == dict(t=mark, open=None, n=None)
    assert document_of(found) == dict.fromkeys(found) | (
        {"out_of_range": {"t": mark}} if mark else {}
    )


def test_what_is_no_value_is_named():
    assert through_the_air(t="20") == (dict(t=None, open=None, n=None), "t is no number")
    assert through_the_air(tt=20)[1] == "tt is not in values"


@pytest.mark.parametrize(
    ("at", "given", "words"),
    [
        (0, 85.1, "from -40 to 85"),
        (0, float("nan"), "from -40 to 85"),
        (0, 20.04, "the nearest to 20.04 is 20.0"),
        (0, True, "takes a number"),
        (0, "20", "takes a number"),
        (1, 1, "true or false"),
    ],
)
def test_a_command_that_is_no_level_is_refused(at, given, words):
    with pytest.raises(BadInput, match=words):
        level_of(VALUES[at], given)


STATUS_LINE = line_of(lines.TO_HOST, struct.pack(">IIHHBI5H", 1 << 24 | 7, 9, *[1] * 9))


@given(st.binary(max_size=300), st.integers(0, 400))
def test_noise_neither_makes_a_line_nor_hides_the_next(noise, cut):
    reader, data = LineReader(), noise + b"\n" + STATUS_LINE
    assert [*reader.feed(data[:cut]), *reader.feed(data[cut:])] == [Status(7, 9, *[1] * 9)]


@given(st.integers(1, len(STATUS_LINE) - 2), st.sampled_from(b"0123456789abcdef"))
def test_a_line_with_one_wrong_digit_is_dropped(at, digit):
    line = STATUS_LINE[:at] + bytes([digit]) + STATUS_LINE[at + 1 :]
    assert len(list(LineReader().feed(line))) == (line == STATUS_LINE)


@given(st.sampled_from([1, 2, 3]), st.binary(min_size=15, max_size=100))
def test_any_record_with_a_good_checksum_is_read_or_dropped(kind, body):
    for record in LineReader().feed(line_of(lines.TO_HOST, bytes([kind]) + body)):
        assert isinstance(record, Frame if kind == lines.FRAME else Status)
        if kind == lines.FRAME:
            packet = Account().add(record, Flash(VALUES, (), 0), 0, 0).packet
            assert packet.values is None or list(packet.values) == ["t", "open", "n"]


def test_a_key_file_of_format_1_opens_and_is_kept_whole():
    path = Path(shutil.copy(ROOT / "tests/samples/network-1.keys", "net.keys"))
    before = json.loads(path.read_text())
    path.write_text(path.read_text(), "utf-8-sig", newline="\r\n")  # as Notepad may save it
    with changing_keys(path) as keys:
        assert keys.members["valve"].flash.commands == (Value("open"),)
        assert before["master"] not in repr(keys) and repr(keys.master) not in repr(keys)
    assert json.loads(path.read_text()) == before and path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("change", "words"), [({"format": 2}, "later tsra"), ({"master": "c2VjcmV0"}, "damaged")]
)
def test_a_key_file_that_cannot_be_used_is_not_quoted(change, words):
    sample = json.loads((ROOT / "tests/samples/network-1.keys").read_text())
    Path("net.keys").write_text(json.dumps(sample | change))
    with pytest.raises(BadInput, match=words) as refusal:
        load_keys(Path("net.keys"))
    assert (sample | change)["master"] not in str(refusal.value)
