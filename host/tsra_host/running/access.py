"""Who may reach the access point: its address, and CURVE keys for anything beyond loopback."""

import ipaddress
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import zmq
from zmq.utils import z85

from tsra_emulator.network.client import ClientKeys, Link, LinkRefused
from tsra_emulator.network.listener import ServerKeys
from tsra_host.errors import BadInput

FREE_LOOPBACK_PORT = "tcp://127.0.0.1:*"
PUBLIC_SUFFIX = ".key"
SECRET_SUFFIX = ".key_secret"


class Access(NamedTuple):
    endpoint: str = FREE_LOOPBACK_PORT
    server_keys: ServerKeys | None = None
    child_keys: ClientKeys | None = None  # for the processes that the run itself starts


def from_this_host(bound: str) -> str:
    """Return the address at which a local process reaches a bound endpoint."""
    return bound.replace("//0.0.0.0:", "//127.0.0.1:").replace("[::]", "[::1]")


def tcp_endpoint(text: str, option: str) -> str:
    """Accept HOST:PORT with or without tcp://."""
    match = re.fullmatch(r"(?:tcp://)?([\w.*-]+|\[[\w:.%]+\]):(\d{1,5}|\*)", text.strip(), re.ASCII)
    if not match or (match[2] != "*" and int(match[2]) > 65535):
        raise BadInput(f"{option}: {text!r} is not an address; write it like tcp://127.0.0.1:5555")
    return f"tcp://{'127.0.0.1' if match[1] == 'localhost' else match[1]}:{match[2]}"


def is_loopback(endpoint: str) -> bool:
    host = endpoint.removeprefix("tcp://").rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def access_for(bind: str | None, key: Path | None, allow: Iterable[Path], insecure: bool) -> Access:
    endpoint = tcp_endpoint(bind, "--bind") if bind else FREE_LOOPBACK_PORT
    allowed = frozenset(client for path in allow for client in _allowed_keys(path))
    if key is None:
        if allowed:
            raise BadInput("--allow needs the access point's own key too; add --key")
        if not insecure and not is_loopback(endpoint):
            raise BadInput(
                f"{endpoint} can be reached from other hosts. Make keys with `tsra keygen` and"
                " give --key and --allow, or accept any client with --insecure"
            )
        return Access(endpoint)
    if not allowed:
        raise BadInput("--key needs the clients' public keys too; add --allow FILE or FOLDER")
    public, secret = _key_pair(key)
    child_keys = ClientKeys(*zmq.curve_keypair(), public)
    return Access(endpoint, ServerKeys(public, secret, allowed | {child_keys.public}), child_keys)


def open_link(connect: str, key: Path | None, server_key: Path | None) -> Link:
    try:
        return Link(tcp_endpoint(connect, "--connect"), _client_keys(key, server_key))
    except LinkRefused as error:
        raise BadInput(str(error)) from error


def _client_keys(key: Path | None, server_key: Path | None) -> ClientKeys | None:
    if key is None and server_key is None:
        return None
    if key is None or server_key is None:
        raise BadInput("give both --key (this host's secret) and --server-key (the access point's)")
    return ClientKeys(*_key_pair(key), _load(server_key)[0])


def generate_keys(stem: Path) -> tuple[Path, Path]:
    """Write a key pair in ZeroMQ's certificate format. Return the public and the secret file."""
    from zmq.auth import certs  # brings in asyncio, which an agent without keys can do without

    paths = Path(f"{stem}{PUBLIC_SUFFIX}"), Path(f"{stem}{SECRET_SUFFIX}")
    for path in paths:
        if path.exists():
            raise BadInput(f"{path} exists, and a key is never overwritten; choose another name")
    try:
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        # Made first and empty, so that the secret is never readable by others.
        os.close(os.open(paths[1], os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
        certs.create_certificates(paths[0].parent, paths[0].name.removesuffix(PUBLIC_SUFFIX))
    except OSError as error:
        raise BadInput(f"cannot write {paths[1]}: {error.strerror}") from error
    return paths


def _allowed_keys(path: Path) -> list[bytes]:
    files = sorted(path.glob(f"*{PUBLIC_SUFFIX}")) if path.is_dir() else [path]
    if not files:
        raise BadInput(f"--allow: {path} holds no {PUBLIC_SUFFIX} files; copy the clients' there")
    return [_load(file)[0] for file in files]


def _key_pair(path: Path) -> tuple[bytes, bytes]:
    public, secret = _load(path)
    if secret is None:
        raise BadInput(f"--key: {path} is a public key; give the {SECRET_SUFFIX} file")
    return public, secret


def _load(path: Path) -> tuple[bytes, bytes | None]:
    from zmq.auth import certs

    if not path.is_file():
        raise BadInput(f"{path}: no such key file; make one with `tsra keygen`")
    try:
        public, secret = certs.load_certificate(path)
        if any(len(z85.decode(key)) != 32 for key in (public, secret) if key is not None):
            raise ValueError("wrong length")
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from error
    except Exception as error:  # pyzmq's parser raises several kinds
        raise BadInput(f"{path} is not a key file; make one with `tsra keygen`") from error
    return public, secret
