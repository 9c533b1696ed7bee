import gzip
import re
from pathlib import Path

import pytest

from tsra_host.errors import BadInput
from tsra_host.scenario import resolve
from tsra_host.scenario.model import LinkSample

HEADER = '{"start_date": "2025-03-31T10:00:00.0", "channels": [11, 12], "node_count": 11}\n'
TABLE = """datetime,src,dst,channel,mean_rssi,pdr,tx_count
2025-03-31T10:00:06.0,10,0,11,-80.5,0.5,100
2025-03-31T10:00:01.0,10,0,11,-70,1.0,100
2025-03-31T10:00:02.0,9,0,,-60,0.9,100
2025-03-31T10:00:08.0,9,0,11,,0,100
2025-03-31T10:00:03.0,0,9,11,-61,0.8,100
2025-03-31T10:00:04.0,3,0,12,-90,0.1,100
2025-03-31T10:00:04.0,4,0,11,-95,0,100
2025-03-31T11:00:00.0,10,0,11,-75,0.7,100
"""
LINKS = dict(k7="site.k7", gateway=0, channel=11)


def devices(data=HEADER + TABLE, links=LINKS, **keys):
    Path("site.k7").write_bytes(data if isinstance(data, bytes) else data.encode())
    entry = dict(name="node", arrival=0.1, deadline=5, links=links) | keys
    return resolve(dict(slots=1000, energy=dict(slot_ms=10), device=[entry])).devices


def test_each_node_that_the_gateway_hears_is_a_device():
    nine, ten = devices()
    assert (nine.name, ten.name) == ("node-9", "node-10")
    assert nine.link == (LinkSample(0, 0.9, -60), LinkSample(800, 0, -200))
    assert ten.link == (LinkSample(0, 1, -70), LinkSample(600, 0.5, -80.5))
    assert (nine.success, ten.success) == pytest.approx((0.72, 0.8))
    assert [d.name for d in devices(links=LINKS | dict(channel=12))] == ["node-3", "node-9"]
    assert [d.name for d in devices(links=dict(k7="site.k7", gateway="9"))] == ["node-0"]


def test_start_and_nodes_pick_a_part():
    (ten,) = devices(links=LINKS | dict(nodes=[10], start="2025-03-31 10:59:59"))
    assert ten.link == (LinkSample(0, 0.5, -80.5), LinkSample(100, 0.7, -75))
    assert devices(TABLE)[1].link[1].slot == 500  # with no start_date, from the first row


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress((HEADER + TABLE).encode()),
        (HEADER + TABLE.upper()).replace("\n", "\r\n").encode("utf-16"),
        '"'
        + HEADER.strip().replace('"', '""')
        + '";;\n'
        + TABLE.replace(",", ";").replace(".", ","),
        HEADER
        + TABLE.replace(",-", ",\u2212")
        .replace(",0,11", ",0.0,11.0")
        .replace("2025-03-31T", "31.03.2025 "),
    ],
    ids=range(4),
)
def test_the_way_it_was_saved_does_not_matter(data):
    assert devices(data) == devices()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(links=LINKS | dict(gateway=7)), "gateway: 7 is never a dst .*0, 9"),
        (dict(links=dict(k7="site.k7", gateway=0)), "channel: missing; .*11, 12"),
        (dict(links=LINKS | dict(gateway=9, channel=12)), "channel: .*hears nobody"),
        (dict(links=LINKS | dict(nodes=[4])), "nodes: .*does not hear 4; use 9, 10"),
        (dict(links=LINKS | dict(start="2026-01-01")), "start: is after the last"),
        (dict(links="site.k7"), "links: must be a table"),
        (dict(count=5), "count: .*each of 2 nodes"),
        (dict(success=0.5), "success: comes from the k7 file"),
        (dict(data=HEADER + TABLE.replace("0.5,100", "50,100")), "line 3: pdr: '50' .*0 to 1"),
        (dict(data=HEADER + TABLE.replace("-70", "")), "line 4: mean_rssi: is empty"),
        (dict(data=HEADER + TABLE.replace("pdr", "prr")), "line 2: there is no column pdr"),
    ],
)
def test_a_mistake_is_named(change, message):
    with pytest.raises(BadInput, match=message):
        devices(**change)


@pytest.mark.parametrize(
    ("start", "zone"), [("", "Z"), ("", "+02:00"), ("-05:00", ""), (" CET", " CET")]
)
def test_a_zone_on_the_start_or_on_the_rows_holds_for_both(start, zone):
    table = re.sub(r"(:\d\d\.0),", rf"\1{zone},", TABLE)
    assert devices(HEADER.replace('00.0"', f'00.0{start}"') + table) == devices()


def test_repeated_rows_are_averaged_when_asked_and_otherwise_named():
    data = (
        HEADER
        + TABLE
        + "2025-03-31T10:00:06.0,10,0,11,,0,100\n2025-03-31T10:00:06.0,10,0,11,-70.5,1,100\n"
    )
    assert devices(data, LINKS | dict(repeats="mean"))[1].link[1] == LinkSample(600, 0.5, -75.5)
    assert devices(data)[1].link[1] == LinkSample(600, 1, -70.5)
    entry = dict(arrival=0.1, deadline=5, links=LINKS)
    (caution,) = resolve(dict(slot_ms=10, device=[entry])).cautions
    assert 'repeats = "mean"' in caution
