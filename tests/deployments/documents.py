"""Random scenarios that use every key of the model."""

from pathlib import Path

from hypothesis import strategies as st

SLOTS = 400
K7_HEAD = '{"start_date": "2020-01-01 00:00:00"}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'


def write_log(path, rows):
    Path(path).write_text("device,slot\n" + "".join(f"{name},{slot}\n" for name, slot in rows))
    return str(path)


def write_k7(path, rows):
    """A row is the second, the node, its strength and its success, towards node 0."""
    lines = (f"2020-01-01 00:00:{s:02},{node},0,11,{dbm},{pdr},100\n" for s, node, dbm, pdr in rows)
    Path(path).write_text(K7_HEAD + "".join(lines))
    return str(path)


@st.composite
def traffic(draw, name, count):
    kind = draw(st.sampled_from(["bernoulli", "periodic", "poisson", "log", "rare"]))
    if kind == "periodic":
        period = draw(st.integers(1, 60))
        return dict(traffic=kind, period=period, jitter=draw(st.integers(0, period)))
    if kind == "log":
        slots = st.lists(st.integers(0, SLOTS + 20), min_size=1, max_size=15)
        slots = slots.filter(lambda drawn: min(drawn) < SLOTS)
        rows = [(f"{name}-{n + 1}", s) for n in range(count) for s in draw(slots) * (n + 1)]
        return dict(traffic=kind, log=write_log(f"{name}.csv", rows))
    if kind == "rare":
        return dict(traffic=draw(st.sampled_from(["bernoulli", "poisson"])), arrival=0.04)
    return dict(traffic=kind, arrival={"uniform": [0.05, 1]})


@st.composite
def entries(draw, scheme, name):
    count = draw(st.integers(1, 3))
    entry = draw(traffic(name, count)) | dict(
        name=name,
        scheme=scheme,
        per_process=draw(st.sampled_from([3, 2])),
        deadline=draw(st.integers(1, 8)),
        feedback_loss=draw(st.sampled_from([0, 0.1])),
        sleep=draw(st.booleans()),
    )
    link = draw(st.sampled_from(["steady", "fading", "measured"]))
    if link == "measured":
        nodes = range(1, count + 1)
        rows = [
            (s, n, -60 - 7 * (n + s) % 20, (n + s) % 3 / 4 + 0.5) for s in (0, 1, 3) for n in nodes
        ]
        entry["links"] = dict(k7=write_k7(f"{name}.k7", rows), gateway=0, channel=11)
    else:
        entry |= dict(count=count, success=draw(st.sampled_from([1, 0.6])))
        entry["rssi_dbm"] = {"uniform": [-80, -60]}
    if link == "fading":
        entry["fading"] = dict(bad_success=0.1, good_slots=30, bad_slots=draw(st.integers(1, 20)))
    if draw(st.booleans()):
        entry["joins_at"] = [draw(st.integers(0, SLOTS + 50)) for _ in range(count)]
    if draw(st.booleans()):
        joins_at = entry.get("joins_at", [0] * count)
        entry["leaves_at"] = [draw(st.integers(joins + 1, SLOTS + 100)) for joins in joins_at]
    return entry


@st.composite
def documents(draw, scheme, other_schemes):
    """Input files are written to the current folder."""
    schemes = [scheme, *draw(st.lists(st.sampled_from(other_schemes), max_size=2))]
    document = dict(
        slots=SLOTS,
        window=150,
        seed=draw(st.integers(0, 999)),
        nack_loss=draw(st.sampled_from([0, 0.3])),
        energy=dict(slot_ms=10, transmit_ma=7, listen_ma=6, sleep_ma=0.003, volts=3),
        device=[draw(entries(name, f"d{index}")) for index, name in enumerate(schemes)],
    )
    if draw(st.booleans()):
        document["capture_db"] = 3
    if draw(st.booleans()):
        burst = dict(devices="d0", count=1, at=draw(st.integers(0, 50)), every=30)
        shape = dict(
            spread=draw(st.integers(1, 30)), shape=draw(st.sampled_from(["uniform", "beta"]))
        )
        document["burst"] = [burst | shape, burst]
    return document
