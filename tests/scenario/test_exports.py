"""Logs as other systems write them. In each, one device sends at 0 s and 60 s, another at 30 s."""

import json
from pathlib import Path

import pytest

from tsra_host import load_scenario, simulate
from tsra_host.errors import BadInput

ROWS = [("shed", "08:00:00", 0), ("pond", "08:00:30", 7), ("shed", "08:01:00", 1)]
USUAL = {"shed": (0, 60), "pond": (30,)}


def load(text, columns=None, **keys):
    Path("log.txt").write_text(text)
    entry = dict(name="own", traffic="log", log="log.txt", count="log", deadline=5)
    entry |= dict(columns=columns) if columns else {}
    return load_scenario(dict(energy=dict(slot_ms=1000), device=[entry]), **keys)


def slots_of(*arguments, **keys):
    return {device.name: device.log_slots for device in load(*arguments, **keys).devices}


def lines(records, front=""):
    return "".join(f"{front}{json.dumps(record)}\n" for record in records)


def csv(header, row):
    return header + "\n" + "".join(row.format(*r, t=30 * n, n=n) + "\n" for n, r in enumerate(ROWS))


def things(name, time, count):
    uplink = {"f_port": 1, "rx_metadata": [{"timestamp": 99}]} | ({"f_cnt": count} if count else {})
    ids = {"device_id": name, "dev_eui": "00" + name}
    return {
        "end_device_ids": ids,
        "received_at": f"2024-05-14T{time}.123456789Z",
        "uplink_message": uplink,
    }


def chirp(name, time, count):
    info = {"deviceName": name, "devEui": "00" + name}
    return {
        "time": f"2024-05-14T{time}+00:00",
        "deviceInfo": info,
        "fCnt": count,
        "rxInfo": [{"rssi": -90}],
    }


THINGS, CHIRPS = ([make(*row) for row in ROWS] for make in (things, chirp))
JOIN = {
    "end_device_ids": {"device_id": "shed"},
    "received_at": "2024-05-14T07:00:00Z",
    "join_accept": {},
}
STATUS = {key: CHIRPS[1][key] for key in ("time", "deviceInfo")} | {"margin": 7}
STATES = [{"entity_id": n, "state": "4", "last_changed": f"2024-05-14T{t}Z"} for n, t, _ in ROWS]
FEEDS = [{"created_at": f"2024-05-14T{t}Z", "entry_id": n, "field1": "a"} for _, t, n in ROWS]
COOJA = """00:00.000\tID:2\t[INFO: App       ] Sending request 0 to fd00::1
00:00.100\tID:1\t[INFO: App       ] Received request 0
00:07.000\tID:1\t[INFO: RPL       ] sending a multicast-DIO
00:30.000\tID:3\tDATA send to 1 'Hello 1'
01:00.000\tID:2\t[INFO: App       ] Sending request 1 to fd00::1
"""
EXPORTS = {
    "The Things Stack": (lines([JOIN, *THINGS], "v3/farm@ttn/devices/x/up "), USUAL),
    "its storage": (lines({"result": record} for record in THINGS), USUAL),
    "its console": (json.dumps([{"time": "", "data": r} for r in THINGS[::-1]], indent=2), USUAL),
    "ChirpStack": (lines([*CHIRPS, STATUS, chirp("shed", "08:01:02", 1)]), USUAL),
    "ChirpStack, indented": ("".join(json.dumps(r, indent=1) for r in CHIRPS), USUAL),
    "ChirpStack 3": (
        lines(
            {
                "applicationID": "1",
                "deviceName": n,
                "devEUI": n + "=",
                "rxInfo": [{"time": f"2024-05-14T{t}Z"}],
            }
            for n, t, _ in ROWS
        ),
        USUAL,
    ),
    "rtl_433": (
        lines(
            {"time": f"2024-05-14 {t}", "model": "Thermo", "id": 5, "channel": n}
            for n, t, _ in ROWS
        ),
        {"Thermo-5-shed": (0, 60), "Thermo-5-pond": (30,)},
    ),
    "rtl_433 as CSV": (
        csv("time,msg,codes,model,id,channel", "@{t}.0s,,,{0},5,"),
        {"shed-5": (0, 60), "pond-5": (30,)},
    ),
    "Home Assistant": (
        csv("entity_id,state,last_changed", "{0},4,2024-05-14T{1}.000Z")
        + "pond,unavailable,2024-05-14T09:00:00.000Z\n",
        USUAL,
    ),
    "its history": (json.dumps([STATES[::2], STATES[1:2]]), USUAL),
    "ThingSpeak": (
        csv("created_at,entry_id,field1", "2024-05-14 {1} UTC,{n},4"),
        {"own": (0, 30, 60)},
    ),
    "its feed": (json.dumps({"channel": {"id": 9}, "feeds": FEEDS}), {"own": (0, 30, 60)}),
    "Wireshark": (
        csv('"No.","Time","Source","Info"', '"{n}","{t}.000","{0}","Data"')
        + '"4","61.0","","Ack"\n',
        USUAL,
    ),
    "Cooja": (COOJA, {"2": (0, 60), "3": (30,)}),
    "the service": (csv("device,time", "{0},2024-05-14T{1}.250+00:00"), USUAL),
    "one device": (csv("time,celsius", "{t},{2}"), {"own": (0, 30, 60)}),
    "only times": (csv("time", "2024-05-14 {1}"), {"own": (0, 30, 60)}),
    "JSON above the header": ('{"site": 1}\n' + csv("device,time,uptime", "{0},{t},{2}"), USUAL),
    "JSON in a cell": (csv("device,time,body", '{0},{t},"{{""a"": 1}}"'), USUAL),
    "columns that agree": (
        csv("date,device,timestamp,time", "2024-05-14,{0},17156736{t:02},{1}"),
        USUAL,
    ),
    "slots that agree": (csv("device,slot,timestamp", "{0},{t},2024-05-14 {1}"), USUAL),
    "a gateway's counter": (
        "Date Time;DevEUI;Timestamp\n"
        + "".join(
            f"14/05/2024 {t};{name};{(4_250_000_000 + 30_000_000 * n) % 2**32}\n"
            for n, (name, t, _) in enumerate(ROWS)
        ),
        USUAL,
    ),
}


@pytest.mark.parametrize("system", EXPORTS)
def test_an_export_loads_as_it_is(system):
    text, expected = EXPORTS[system]
    assert slots_of(text) == expected


def test_columns_names_any_others():
    text = lines(
        {"who": {"tag": name}, "at": [{"t": 30_000 * n}], "n": c}
        for n, (name, _, c) in enumerate(ROWS)
    )
    with pytest.raises(
        BadInput, match=r"columns are who\.tag, at\.0\.t, n; choose with columns = "
    ):
        load(text)
    assert slots_of(text, dict(device="who.tag", time="at.0.t", unit="ms")) == USUAL
    assert slots_of(text, dict(device=False, time="at.0.t", unit="ms")) == {"own": (0, 30, 60)}
    assert slots_of(COOJA, dict(match="request 0")) == {"1": (0,), "2": (0,)}
    assert slots_of("30000000 ID:2 Sending\n", dict(unit="us")) == {"2": (30,)}


STEADY = "device,time\n" + "".join(f"a,2025-03-31 14:05:{second:02}\n" for second in range(20))
UNIX = "device,time\n" + "".join(f"a,{1743429900 + second}\n" for second in range(20))
WRAPPING = "device,timestamp\na,4000000000\na,4290000000\na,200000000\n"


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (csv("device,timestamp,slot", "{0},2024-05-14 {1},{2}"), None, "slot and timestamp both"),
        (csv("device,timestamp,time", "{0},2024-05-14 {1},0.056"), None, "time and timestamp both"),
        ("device,date,time\na,2025-03-31,100\na,2025-04-01,200\n", None, "time and date both"),
        (csv("node,dev_eui,time", "{0},{n},{t}"), None, "node and dev_eui both may say which"),
        (csv("device,time,ms", "{0},2024-05-14 {1},25{n}"), None, "ms and time both"),
        (WRAPPING, None, "line 4: .*if these are a counter"),
        (WRAPPING, dict(unit="us"), "line 4: .*a wrap"),
        (STEADY + "a,1970-01-01 00:00:07\n", None, "line 22: .*unset clock"),
        (STEADY + "a,2025-04-30 00:00:07\n", None, "line 22: .*far from the other rows"),
        (STEADY + "a,2025-03-31 14:05", None, "line 22: .*cut short"),
        (STEADY + "a,2025-03-3", None, "line 22: .*cut short"),
        (UNIX + "a,174342997", None, "line 22: .*correct the row"),
        (lines(THINGS)[:-20], None, "line 3: the JSON .*cut short"),
        ('[{"time": 1, "device": "a"}, {"device": "a"}]', None, "record 2: time: is empty"),
        ("device,time\na,23:59:50\na,00:00:10\n", None, "line 3: .*past midnight"),
        ("device,time\na,12:30\n", None, "minutes or in seconds"),
        ("30000 ID:2 Sending\n", None, "Cooja saves milliseconds"),
        (STEADY, dict(time="when"), "no column when. The columns are device, time"),
        (STEADY, dict(unit="min"), "columns: unit: 'min' is unknown"),
    ],
    ids=lambda value: (
        value if isinstance(value, str) and len(value) < 40 and "\n" not in value else ""
    ),
)
def test_a_doubtful_time_or_device_is_refused(text, columns, message):
    with pytest.raises(BadInput, match=message):
        load(text, columns)


def test_the_summary_says_what_was_read_and_what_fell_outside():
    scenario = load(STEADY + "a,1970-01-01 00:00:07\n", log_start="2025-03-31 14:05:00", slots=15)
    summary = simulate(scenario, compiled=False).summary
    assert summary["warnings"][0].startswith("log.txt: 6 of 21 rows fell outside the run")
    assert load(EXPORTS["ChirpStack"][0]).inputs == (
        "log.txt (ChirpStack, device from deviceInfo.deviceName, time from time, counter from"
        " fCnt): 2 devices, 3 packets over 60 s, 2 in the busiest minute; left out 1 row heard"
        " again; left out 1 row of other events",
    )


def test_a_counter_tells_a_repeat_from_a_new_packet_and_without_one_repeats_are_named():
    text = "device,time,fcnt\na,0,5\nb,0,5\na,1,6\na,2,5\na,3,6\na,500,6\na,500,6\n"
    assert slots_of(text) == {"a": (0, 1, 500), "b": (0,)} and not load(text).cautions
    uncounted = load(text.replace("fcnt", "rssi"))
    assert len(uncounted.devices[0].log_slots) == 6 and "1 row may repeat" in uncounted.cautions[0]
    assert not load(text, dict(counter=False)).cautions
