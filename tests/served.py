"""A real Mosquitto on loopback, a subscriber, and views of a service's store."""

import json
import os
import shutil
import socket
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from support import unavailable, wait_until


class Mosquitto:
    def __init__(self, settings="allow_anonymous true"):
        self.program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        if not self.program:
            unavailable("mosquitto is missing: apt-get install mosquitto")
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url, self.clients = f"mqtt://127.0.0.1:{self.port}", []
        keeps = f"persistence true\npersistence_location {Path.cwd()}/\nuser root"
        Path("broker.conf").write_text(f"{keeps}\nlistener {self.port} 127.0.0.1\n{settings}\n")
        self.start()

    def start(self):
        self.process = subprocess.Popen(
            [self.program, "-c", "broker.conf"], stderr=subprocess.DEVNULL
        )

        def answers():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        wait_until(answers, 10)

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def close(self):
        self.stop()
        for client in self.clients:
            client.disconnect()

    def subscriber(self, prepare=lambda client: None):
        """Its session outlives the broker's restarts, so it misses nothing."""
        client = Subscriber(
            CallbackAPIVersion.VERSION2, f"test{len(self.clients)}", clean_session=False
        )
        client.heard, subscribed = [], []
        client.on_message = lambda _, __, m: client.heard.append(
            (m.topic, m.payload.decode(errors="replace"), m.qos)
        )
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.reconnect_delay_set(1, 1)
        prepare(client)
        client.connect("127.0.0.1", self.port)
        client.subscribe("#", 1)
        client.loop_start()
        self.clients.append(client)
        wait_until(lambda: subscribed, 10)
        return client


class Subscriber(Client):
    def texts(self, topic):
        return [text for heard, text, _ in self.heard if heard == topic]

    def documents(self, topic):
        return [json.loads(text) for text in self.texts(topic) if text]

    def last(self, topic):
        return [None, *self.texts(topic)][-1]


def rows(query, *arguments, folder="net.service"):
    try:
        with closing(sqlite3.connect(f"file:{folder}/service.sqlite?mode=rw", uri=True)) as db:
            return db.execute(query, arguments).fetchall()
    except sqlite3.OperationalError:  # it is not there yet
        return []


def stored(name, key="n", **where):
    query = (
        "SELECT data FROM readings r JOIN devices d ON d.id = device WHERE name = ? ORDER BY r.id"
    )
    return [json.loads(data).get(key) for (data,) in rows(query, name, **where)]


def await_more(name, count, **where):
    before = len(stored(name, **where))
    wait_until(lambda: len(stored(name, **where)) >= before + count, 40)
