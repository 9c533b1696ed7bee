import gzip
import unicodedata
from datetime import UTC, datetime
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import write_scenario
from tsra_host.errors import BadInput
from tsra_host.scenario import load_scenario, resolve
from tsra_host.scenario.csv_files.source import MAX_LINES

LOGGED = dict(traffic="log", log="log.csv", deadline=5)
TEN_MS = dict(energy=dict(slot_ms=10))
SECONDS = "device,time\ncafé-2,1234.5\ncafé-1,0.29\ncafé-2,0\n"
EXPECTED = {"café-1": (29,), "café-2": (0, 123_450)}


def scenario(data, *entries, **keys):
    Path("log.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    entries = entries or [LOGGED | dict(name="café", count=2)]
    return resolve({"device": list(entries)} | TEN_MS | keys)


def slots_of(*arguments, **keys):
    return {device.name: device.log_slots for device in scenario(*arguments, **keys).devices}


def dated(*times):
    return "device;time\ncafé-2;{2}\ncafé-1;{1}\ncafé-2;{0}\n".format(*times)


SAME_LOGS = {
    "plain": SECONDS,
    **{code: SECONDS.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "gzip": gzip.compress(SECONDS.encode()),
    "carriage returns": SECONDS.replace("\n", "\r"),
    "doubled line ends": SECONDS.replace("\n", "\r\r\n"),
    "separate accents": unicodedata.normalize("NFD", SECONDS),
    "capitals": SECONDS.upper(),
    "tabs": SECONDS.replace(",", "\t"),
    "decimal commas": SECONDS.replace(",", ";").replace(".", ","),
    "thousands points": "device;time\ncafé-2;1.234,5\ncafé-1;0,29\ncafé-2;0\n",
    "thousands commas": SECONDS.replace("1234.5", '"1,234.5"'),
    "thousands spaces": "device;time\ncafé-2;1\u00a0234,5\ncafé-1;,29\ncafé-2;0\n",
    "title": f'sep=,\nDevice log, "March"\n\n{SECONDS}\n , \n,,\n',
    "more columns": 'RSSI, Time (s) ,Device,\n1,1234.5,café-2,\n"a\nb",0.29, café-1\n,0,café-2',
    "slots": "device,slot\ncafé-2,123450\ncafé-1,29.0\ncafé-2,0\n",
    "unix": dated(1743465599.9, 1743465600.19, 1743466834.4),
    "unix ms": dated(1743465599900, 1743465600190, 1743466834400),
    "unix us": dated(1743465599900000, 1743465600190000, 1743466834400000),
    "unix ns": dated(1743465599900000001, 1743465600190000999, 1743466834400000000),
    "elapsed": dated("00:00.000", "0:00:00.29", "20:34,5"),
    "elapsed ms": dated(0, 290, 1234500).replace("time", "Time (ms)"),
    "summer time": dated(
        "2025-03-30 01:59:59.9 CET", "2025-03-30 03:00:00.19 CEST", "2025-03-30 03:20:34.4 CEST"
    ),
    "one of two zones": dated(
        "2025-03-30 0:59:59.9 GMT", "2025-03-30 2:00:00.19 BST", "2025-03-30 2:20:34.4 BST"
    ),
    "any one zone": dated(
        "2025-03-31 23:59:59.9 IST", "2025-04-01 0:00:00.19 IST", "2025-04-01 0:20:34.4 IST"
    ),
    "zones with remarks": dated(
        "2025-03-31 23:59:59.9 +0000 UTC",
        "2025-04-01T02:00:00.19+02:00[Europe/Paris]",
        "Tue Apr 01 2025 02:20:34.4 GMT+0200 (Central European Summer Time)",
    ),
    "json": '[{"device": "café-2", "time": 1234.5},'
    ' {"device": "café-1", "time": 0.29},\n{"device": "café-2", "time": 0}]',
    "json lines": 'a/b {"node": "café-2", "ts": 1234.5}\na/state online\n'
    'a/b {"node": "café-1", "ts": 0.29}\n\na/b {"node": "café-2", "ts": 0}',
    "iso": dated("2025-03-31 23:59:59.9", "2025-04-01T00:00:00.19", "2025-04-01 00:20:34,4"),
    "zones": dated("2025-03-31T23:59:59.9Z", "2025-04-01T02:00:00.19+02", "2025-04-01 00:20:34.4Z"),
    "named zones": dated(
        "2025/3/31 23:59:59.9 UTC", "2025/3/31 20:30:00.19 -03:30", "2025/4/1 0:20:34.4 GMT"
    ),
    "day first": dated("31/03/2025 23:59:59.9", "01/04/2025 0:00:00.19", "1/4/2025 0:20:34.4"),
    "month first": dated(
        "3/31/2025 11:59:59.9 PM", "4/1/2025 12:00:00.19 AM", "4/1/2025, 12:20:34.4 a.m."
    ),
    "dots": dated("01.02.25 23:59:59,9", "02.02.25 00:00:00,19", "02.02.2025 00:20:34,4"),
    "month names": dated(
        "Mon, 31 March 2025 23:59:59.9", "Apr 1, 2025 00:00:00.19", "01-APR-25 00:20:34.4"
    ),
    "a column for the day": "device,date,time\ncafé-2,2025-03-31,23:59:59.9\n"
    "café-1,2025-04-01,0:00:00.19\ncafé-2,2025-04-01,00:20:34.4\n",
}


@pytest.mark.parametrize("way", SAME_LOGS)
def test_the_way_a_log_was_written_does_not_matter(way):
    assert slots_of(SAME_LOGS[way]) == EXPECTED


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "the file is empty"),
        (
            "who,time\ncafé-1,1\ncafé-2,2\n",
            "who may say which device.*columns are who, time.*columns = ",
        ),
        ("device,when\ncafé-1,1\n", "line 1: no column says when"),
        ("device,slot,time\ncafé-1,1,1\n", "line 1: slot and time"),
        ("device,time,Time\ncafé-1,1,1\n", "two columns are named time"),
        ("title\ndevice,time\n", "line 2: there is no row"),
        (SECONDS + "\ncafé-3,1\n", "line 6: device: 'café-3' is not a device.*did you mean"),
        (SECONDS + ",1\n", "line 5: device: is empty"),
        (SECONDS + "café-1\n", "line 5: time: is empty"),
        (SECONDS + "café-1,2,5\n", "line 5: the row has more cells"),
        (SECONDS + "café-1,n/a\n", "line 5: time: 'n/a' is not a number"),
        (SECONDS + "café-1,nan\n", "line 5: time: 'nan' is not a number"),
        (SECONDS + "café-1,-1\n", "line 5: time: '-1' is not a number from 0"),
        (SECONDS + 'café-1,"0,5"\n', "line 5: time: '0,5' has a decimal comma"),
        (SECONDS + "café-1,1743465599\n", "line 4: time: '0' is years before"),
        ('device,time,note\ncafé-1,1,"5 inch\ncafé-1,2,\n', "line 2: a quote runs on"),
        ("device;time\ncafé-1;7\ncafé-1;1,234\n", "line 3: .*could be 1.234 or 1234"),
        ("device;slot\ncafé-1;7\ncafé-1;2.000\n", "line 3: .*could be 2 or 2000"),
        ("device,slot\ncafé-1,2.5\n", "line 2: slot: '2.5' is not a whole number"),
        ("device,time\ncafé-1,45747.5\n", "line 2: .*spreadsheet's count of days"),
        ("device,time_s\ncafé-1,1743465599900\n", "line 2: .*centuries away in s"),
        (dated(*["03/04/2025 10:00"] * 3), "line 2: .*could be 2025-03-04 or 2025-04-03"),
        (dated("1/1/2025", "13/1/2025", "1/13/2025"), "line 3: .*the other way round"),
        (dated("2025-02-30", "2025-02-01", "2025-02-01"), "line 4: .*is not a date"),
        (dated("2025-02-01 1:00", "2025-02-01 1:00Z", "2025-02-01 1:00"), "line 3: .*time zone"),
        ("device,slot\n" + "café-1,4\n" * 128, "over 127 packets in slot 4"),
        (b"device,slot\n\xff\xfd,4\n", "line 2: .*save the file as UTF-8"),
        (b"PK\x03\x04", "save the sheet as CSV"),
        (gzip.compress(SECONDS.encode())[:-9], "cut short"),
        (gzip.compress(b"device,slot\n" + b"\n" * MAX_LINES), "at most 2,000,000 lines"),
        (gzip.compress(b"x" * (1 << 20)) * 10_000, "line 1 is too long"),
        (gzip.compress(b"x" * (1 << 19) + b"\n") * 10_000, "256 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "log",
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_line(data, message):
    with pytest.raises(BadInput, match=message):
        scenario(data)


def test_a_run_lasts_as_long_as_its_log_unless_told():
    assert scenario(SECONDS).slots == 123_450 + 5
    entry = LOGGED | dict(name="café", count=2, joins_at=[10, 1])
    first, second = scenario(SECONDS, entry, slots=110).devices
    assert (first.log_slots, first.arrival, second.log_slots) == ((29,), 0.01, ())
    with pytest.raises(BadInput, match="first packet is in slot 700"):
        scenario("device,slot\ncafé-1,700\n", slots=700)


def test_times_need_a_slot_length():
    assert slots_of(SECONDS, slot_ms=100) == {"café-1": (2,), "café-2": (0, 12_345)}
    assert slots_of(SAME_LOGS["slots"], energy={}) == EXPECTED
    with pytest.raises(BadInput, match="a slot needs a length"):
        scenario(SECONDS, energy={})


def test_entries_share_a_log_and_dated_logs_share_a_start():
    Path("other.csv").write_text("device,time\nc,2025-03-31 10:00:01\n")
    data = "device,time\na,2025-03-31 10:00:03\nb,2025-03-31 10:00:02\n"
    entries = [LOGGED | dict(name=name) for name in "ab"]
    entries.append(LOGGED | dict(name="c", log="other.csv"))
    assert slots_of(data, *entries) == dict(a=(200,), b=(100,), c=(0,))
    start = datetime(2025, 3, 31, 10, 0, 2)
    assert slots_of(data, *entries, log_start=start) == dict(a=(100,), b=(0,), c=())
    with pytest.raises(BadInput, match=r"log_start: .*no time zone"):
        scenario(data, *entries, log_start=start.replace(tzinfo=UTC))


def test_a_log_can_name_the_devices():
    found = slots_of("device,slot\nn10,1\nn9,2\nN9,3\n", LOGGED | dict(count="log"))
    assert list(found.items()) == [("N9", (2, 3)), ("n10", (1,))]
    with pytest.raises(BadInput, match=r"line 3: .*a row of totals"):
        scenario("device,slot\nn1,5\nTotal,5\n", LOGGED | dict(count="log"))


def test_the_path_starts_at_the_scenarios_folder_and_a_changed_file_is_read_again():
    Path("site").mkdir()
    path = write_scenario(Path("site/s.toml"), LOGGED | dict(name="a"))
    with pytest.raises(BadInput, match=r"site/log\.csv: no such file"):
        load_scenario(path)
    for slot in (3, 4):
        Path("site/log.csv").write_text(f"device,slot\na,{slot}\n")
        assert load_scenario(path).devices[0].log_slots == (slot,)


@settings(max_examples=300)
@given(
    st.sampled_from(sorted(SAME_LOGS)),
    st.integers(0, 120),
    st.integers(0, 5),
    st.binary(max_size=3),
)
def test_any_damage_loads_or_is_refused(way, at, cut, junk):
    data = SAME_LOGS[way] if isinstance(SAME_LOGS[way], bytes) else SAME_LOGS[way].encode()
    try:
        assert any(slots_of(data[:at] + junk + data[at + cut :]).values())
    except BadInput as error:
        assert "log.csv" in str(error)
