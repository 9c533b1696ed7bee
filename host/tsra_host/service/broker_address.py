"""Where the MQTT broker is, and how to log in. No message quotes a URL: it may hold a password."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from tsra_host.errors import BadInput

PASSWORD_VARIABLE = "TSRA_MQTT_PASSWORD"
PORTS = {"mqtt": 1883, "mqtts": 8883}


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None


def broker_address(url: str, password_file: Path | None, authority: Path | None) -> BrokerAddress:
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port or PORTS[parts.scheme]
        if not host or parts.scheme not in PORTS or parts.path.strip("/") or parts.query:
            raise ValueError
        host.encode("idna")
    except (ValueError, KeyError):
        raise BadInput("--mqtt takes mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS") from None
    password = unquote(parts.password) if parts.password else os.environ.get(PASSWORD_VARIABLE)
    if password_file:
        if parts.password:
            raise BadInput("--mqtt has a password, and so has --mqtt-password-file; give one")
        password = password_file.read_text("utf-8-sig", "replace").rstrip("\r\n")
    if password and not parts.username:
        raise BadInput("the broker's password needs a user: write mqtt://USER@HOST")
    if authority and parts.scheme != "mqtts":
        raise BadInput("--mqtt-ca is for TLS: write mqtts://HOST")
    try:
        tls = ssl.create_default_context(cafile=authority) if parts.scheme == "mqtts" else None
    except OSError as error:
        raise BadInput(f"cannot use {authority} as a certificate: {error.strerror}") from error
    return BrokerAddress(host, port, parts.username and unquote(parts.username), password, tls)
