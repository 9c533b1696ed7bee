"""Home Assistant's discovery messages for one device."""

import json
from collections.abc import Iterator
from typing import Any

from tsra_agent import VERSION
from tsra_host.link.values import decimals_of
from tsra_host.scenario.model import Value
from tsra_host.service.state import DeviceState, NetworkState
from tsra_host.service.topics import AVAILABILITY, id_of, topic_of

PREFIX = "homeassistant"
RESTART_TOPIC = f"{PREFIX}/status"
FINEST_STEP = 0.001  # that Home Assistant takes
CLASSES = {
    "°C": "temperature",
    "°F": "temperature",
    "hPa": "pressure",
    "lx": "illuminance",
    "V": "voltage",
}
# By their keys in the status topic: a name, a unit and a class.
DIAGNOSTICS = {
    "rssi_dbm": ("Signal", "dBm", "signal_strength"),
    "battery_volts": ("Battery", "V", "voltage"),
    "on_time_percent": ("On time", "%", None),
}

Config = dict[str, Any]


def discovery_of(network: NetworkState, device: DeviceState) -> dict[str, str]:
    """Return the payloads by topic."""
    node, messages = id_of(network.name, device.name), {}
    for component, role, name, config in _entities(network.name, device):
        # Diagnostics matter most while the device is offline.
        owners = [None] if role == "status" else [None, device.name]
        unique_id = id_of(network.name, device.name, role, name)
        config |= {
            "unique_id": unique_id,
            "availability": [
                {"topic": topic_of(network.name, each, AVAILABILITY)} for each in owners
            ],
            "availability_mode": "all",
            "qos": 1,
            "device": {
                "identifiers": [node],
                "name": device.name,
                "model": "modelled tsra device" if network.is_modelled else "tsra device",
            },
            "origin": {"name": "tsra", "sw_version": VERSION},
        }
        known = {key: value for key, value in config.items() if value is not None}
        messages[f"{PREFIX}/{component}/{node}/{unique_id}/config"] = json.dumps(known)
    return messages


def _entities(network: str, device: DeviceState) -> Iterator[tuple[str, str, str, Config]]:
    state_topic, about = topic_of(network, device.name), device.about
    for value in about.values:
        config = _reading(state_topic, value.name) | {"name": value.name}
        if value.step:
            yield "sensor", "value", value.name, config | _measurement(value)
        else:
            yield "binary_sensor", "value", value.name, config | _on_off("payload", "True", "False")
    for command in about.commands:
        config = {"name": command.name, "command_topic": topic_of(network, device.name, "set")}
        if any(v.name == command.name and bool(v.step) == bool(command.step) for v in about.values):
            config |= _reading(state_topic, command.name)
        if command.step:
            yield "number", "command", command.name, config | _range(command)
        else:
            config |= _on_off("payload", *(json.dumps({command.name: on}) for on in (True, False)))
            yield "switch", "command", command.name, config | _on_off("state", "True", "False")
    for key, (name, unit, device_class) in DIAGNOSTICS.items():
        config = _reading(topic_of(network, device.name, "status"), key) | {"name": name}
        config |= {"unit_of_measurement": unit, "device_class": device_class}
        yield (
            "sensor",
            "status",
            key,
            config | {"entity_category": "diagnostic", "state_class": "measurement"},
        )


def _literal(name: str) -> str:
    return json.dumps(name, ensure_ascii=False)


def _reading(topic: str, key: str) -> Config:
    return {"state_topic": topic, "value_template": f"{{{{ value_json.get({_literal(key)}) }}}}"}


def _on_off(prefix: str, on: str, off: str) -> Config:
    return {f"{prefix}_on": on, f"{prefix}_off": off}


def _measurement(value: Value) -> Config:
    is_humidity = value.unit == "%" and "humid" in value.name.lower()
    return {
        "unit_of_measurement": value.unit or None,
        "device_class": "humidity" if is_humidity else CLASSES.get(value.unit),
        "state_class": "measurement",
        "suggested_display_precision": decimals_of(value),
    }


def _range(command: Value) -> Config:
    return {
        "min": command.min,
        "max": command.max,
        "step": max(command.step or 1, FINEST_STEP),
        "unit_of_measurement": command.unit or None,
        "command_template": f"{{{{ {{{_literal(command.name)}: value}} | tojson }}}}",
    }
