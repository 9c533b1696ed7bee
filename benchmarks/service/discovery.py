"""Holds the discovery messages to Home Assistant's own schemas and templates.

    python -m benchmarks.service.discovery PYTHON

PYTHON is an interpreter that has the package `homeassistant`.
"""

import json
import subprocess
import sys

from tsra_host.scenario.model import Value
from tsra_host.service.discovery import discovery_of
from tsra_host.service.state import About, DeviceState, Health, NetworkState

VALUES = (
    Value("temperature", "°C", -40, 85, 0.1),
    Value("humidity", "%", 0, 100, 0.5),
    Value("open"),
    Value('é "}} {{ \\ items', "", 0, 1, 0.0001),
)
CHECK = """
import asyncio, importlib, json, sys
from homeassistant.const import __version__
from homeassistant.core import HomeAssistant

async def main():
    hass, (messages, state) = HomeAssistant("."), json.load(sys.stdin)
    for topic, payload in messages.items():
        component = importlib.import_module("homeassistant.components.mqtt." + topic.split("/")[1])
        given = json.loads(payload)
        config = component.DISCOVERY_SCHEMA(given)
        assert given.keys() - config.keys() <= {"origin"}, topic
        for template in filter(None, map(config.get, ("value_template", "command_template"))):
            template.hass = hass
        shown = config["value_template"].async_render({"value_json": state}, parse_result=False)
        assert shown == str(state.get(given["name"])), (topic, shown)
        if template := config.get("command_template"):
            sent = template.async_render({"value": 0.5}, parse_result=False)
            assert json.loads(sent) == {given["name"]: 0.5}, (topic, sent)
    print(f"Home Assistant {__version__} accepts all {len(messages)} messages")

asyncio.run(main())
"""


def main() -> None:
    device = DeviceState(1, "vanne/é +#", About(0, VALUES, VALUES), Health())
    messages = discovery_of(NetworkState("green house", False), device)
    state = {value.name: 0.5 if value.step else True for value in VALUES}
    text = json.dumps([messages, state])
    sys.exit(subprocess.run([sys.argv[1], "-c", CHECK], input=text, text=True).returncode)


if __name__ == "__main__":
    main()
