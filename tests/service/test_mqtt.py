"""The service on the model, against a real Mosquitto."""

import json
import os
import subprocess
from pathlib import Path

import jinja2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lora_rig import COUNTER, VALVE, write_network
from served import await_more, rows, stored
from support import require_tool, tsra, wait_until
from tsra_host.service.topics import id_of, topic_of

A = COUNTER | dict(name="a")
MODEL = dict(radio="modelled")
FOLDER = dict(folder="net.modelled")


def configs(client):
    latest = {topic: text for topic, text, _ in client.heard if topic.endswith("/config")}
    return {topic: json.loads(text) for topic, text in latest.items() if text}


def rendered(template, **variables):
    return jinja2.Template(template).render(variables)


def test_readings_come_in_order_across_restarts_of_either_side(mosquitto, serve):
    write_network(A)
    broker = mosquitto()
    client, flags = broker.subscriber(), ("--mqtt", broker.url, "--speed", 40)
    service = serve(*flags, **MODEL)
    wait_until(lambda: len(client.texts("tsra/net/a")) > 2)
    assert (
        client.last("tsra/net/availability") == client.last("tsra/net/a/availability") == "online"
    )
    broker.stop()
    await_more("a", 5, **FOLDER)
    service.process.kill()
    service = serve(*flags, **MODEL)
    await_more("a", 5, **FOLDER)
    assert "cannot reach" in service.stderr
    broker.start()
    count = len(stored("a", **FOLDER))
    wait_until(lambda: len(set(client.texts("tsra/net/a"))) > count)
    heard = [
        json.loads(text) for text in dict.fromkeys(client.texts("tsra/net/a"))
    ]  # QoS 1 may repeat
    assert [each["n"] for each in heard] == stored("a", **FOLDER)[: len(heard)]
    assert sorted(heard, key=lambda each: each["time"]) == heard and set(heard[0]) == {"n", "time"}
    assert {qos for *_, qos in client.heard} == {1}
    service.process.kill()
    wait_until(lambda: client.last("tsra/net/availability") == "offline")


def test_home_assistant_finds_devices_drives_them_and_forgets_them(mosquitto, serve):
    name, topic = "vanne/é +#", "tsra/net/vanne%2F%C3%A9%20%2B%23"
    write_network(VALVE | dict(name=name), A | dict(name="availability"))
    broker = mosquitto()
    client = broker.subscriber()
    client.publish(f"{topic}/set", '{"level": 1}', 1, retain=True).wait_for_publish()
    service = serve("--mqtt", broker.url, "--speed", 40, **MODEL)
    wait_until(lambda: client.texts(topic) and client.texts("tsra/net/%61vailability"))
    own = {
        (at.split("/")[1], c["name"]): c
        for at, c in configs(client).items()
        if c["device"]["name"] == name
    }
    assert sorted(own) == [
        ("binary_sensor", "open"),
        ("number", "level"),
        *(("sensor", each) for each in ("Battery", "On time", "Signal", "calls")),
        ("switch", "open"),
    ]
    switch, number = own["switch", "open"], own["number", "level"]
    client.publish(switch["command_topic"], switch["payload_on"])
    client.publish(number["command_topic"], rendered(number["command_template"], value=2.5))
    for bad in ('{"level": 11}', '{"open": "yes"}', "on", '{"open": true, "open": false}', b"\xff"):
        client.publish(f"{topic}/set", bad)
    wait_until(lambda: len(client.documents(f"{topic}/result")) == 8)
    fates = client.documents(f"{topic}/result")
    assert [fate["state"] for fate in fates] == ["refused"] * 6 + ["done"] * 2
    assert "retained" in fates[0]["reason"] and "from 0 to 10" in fates[1]["reason"]
    wait_until(lambda: client.documents(topic)[-1]["calls"] == 2)
    shown = {
        key: rendered(c["value_template"], value_json=client.documents(c["state_topic"])[-1])
        for key, c in own.items()
        if "state_topic" in c
    }
    assert (
        shown["switch", "open"] == switch["state_on"] == own["binary_sensor", "open"]["payload_on"]
    )
    assert (shown["sensor", "Signal"], shown["sensor", "On time"]) == ("-70", "100.0")

    some_topic = next(iter(configs(client)))
    client.publish("homeassistant/status", "online")
    wait_until(lambda: len(client.texts(some_topic)) == 2)
    write_network(A | dict(name="availability"))
    wait_until(lambda: len(configs(client)) == 4 and client.last(f"{topic}/availability") == "")
    service.process.terminate()
    service.finish(0)
    assert len(rows("SELECT * FROM commands", **FOLDER)) == 2
    wait_until(lambda: client.last("tsra/net/availability") == "offline")


def test_a_device_whose_reports_are_overdue_goes_offline_and_loses_them(mosquitto, serve):
    write_network(A | dict(success=1), A | dict(name="far", success=0))
    broker = mosquitto()
    client = broker.subscriber()
    serve("--mqtt", broker.url, "--speed", 100, **MODEL)
    wait_until(
        lambda: any(
            each["on_time_percent"] == 0 for each in client.documents("tsra/net/far/status")
        )
    )
    assert client.texts("tsra/net/far/availability") == ["offline"]
    assert client.last("tsra/net/a/availability") == "online"
    write_network(A | dict(success=0), A | dict(name="far", success=1))
    wait_until(lambda: client.last("tsra/net/a/availability") == "offline")
    wait_until(lambda: client.last("tsra/net/far/availability") == "online")


def test_a_login_over_tls_needs_no_password_on_the_command_line(mosquitto, serve):
    write_network(A)
    subject = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    making = f"req -x509 -newkey rsa:2048 -nodes -keyout key -out cert {subject}"
    subprocess.run(
        [require_tool("openssl", "apt-get install openssl"), *making.split()], check=True
    )
    subprocess.run(["mosquitto_passwd", "-b", "-c", "users", "me", "sécret"], check=True)
    broker = mosquitto("certfile cert\nkeyfile key\npassword_file users")
    client = broker.subscriber(lambda c: (c.tls_set("cert"), c.username_pw_set("me", "sécret")))
    url = f"mqtts://me@127.0.0.1:{broker.port}"
    Path("password").write_bytes("\ufeffsécret\r\n".encode())
    wrong = os.environ | {"TSRA_MQTT_PASSWORD": "guess"}
    for flags, words in [
        ((), "certificate verify failed"),
        (("--mqtt-ca", "cert"), "Not authorized"),
    ]:
        service = serve("--mqtt", url, *flags, env=wrong, **MODEL)
        wait_until(lambda service=service, words=words: words in service.stderr)
        service.process.terminate()
        assert "guess" not in service.finish(0).stderr
    serve(
        "--mqtt",
        url,
        "--mqtt-ca",
        "cert",
        "--mqtt-password-file",
        "password",
        "--speed",
        40,
        **MODEL,
    )
    wait_until(lambda: client.texts("tsra/net/a"))


@pytest.mark.parametrize(
    "url", ["localhost", "http://me:hush@host", "mqtt://me:hush@host:port", "mqtt://"]
)
def test_a_bad_address_is_refused_and_not_repeated(url):
    refusal = tsra("serve", write_network(A), "--radio", "modelled", "--mqtt", url, status=2).stderr
    assert "mqtt://[USER@]HOST" in refusal and "hush" not in refusal


@given(
    st.sets(st.text("aé e/+#%2F_", min_size=1, max_size=4) | st.just("availability"), min_size=2)
)
def test_any_names_make_safe_and_distinct_topics_and_ids(names):
    topics = {topic_of("net", name) for name in names} | {topic_of("net", None, "availability")}
    assert len(topics) == len(names) + 1 and len({id_of("net", name) for name in names}) == len(
        names
    )
    assert all(t.count("/") == 2 and t.isascii() and not set(t) & set("+# ") for t in topics)
    assert all(id_of(name).replace("_", "").isalnum() and id_of(name).isascii() for name in names)
