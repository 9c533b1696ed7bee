"""The cases of docs/internals/workloads.md, as scenarios that lack a scheme and a seed."""

from typing import Any

from tsra_host import simulate

SLOTS = 100_000
FLEET = "fleet"
FADING = {"bad_success": 0.2, "good_slots": 500, "bad_slots": 50}

Keys = dict[str, Any]


def at_random(devices: int, load: float, deadline: int, **keys: Any) -> Keys:
    return {"count": devices, "arrival": load / devices, "deadline": deadline, **keys}


def periodic(devices: int, period: int, deadline: int, **keys: Any) -> Keys:
    return {"count": devices, "traffic": "periodic", "period": period, "deadline": deadline, **keys}


def fleet(*entries: Keys, **run_keys: Any) -> Keys:
    return {"device": list(entries), **run_keys}


def with_keys(workload: Keys, **keys: Any) -> Keys:
    return workload | {"device": [entry | keys for entry in workload["device"]]}


def halved(workload: Keys, **keys: Any) -> Keys:
    """Give the keys to half of the devices."""
    [entry] = workload["device"]
    half = entry | {"count": entry["count"] // 2}
    return fleet(half, half | keys)


def beside_legacy(entry: Keys) -> Keys:
    """Add two ALOHA devices that send in a tenth of the slots between them."""
    return fleet(entry, at_random(2, 2, 10, scheme="aloha", transmit=0.05))


def alarms(count: int) -> list[Keys]:
    return [{"devices": f"{FLEET}0", "count": count, "at": 0, "every": 1000}]


WORKLOADS = {
    "A": fleet(at_random(200, 0.1, 20)),
    "B": fleet(at_random(200, 0.2, 20)),
    "C": fleet(at_random(200, 0.3, 50)),
    "D": fleet(at_random(1000, 0.35, 100)),
    "E": fleet(at_random(20, 0.5, 50)),
    "F": fleet(at_random(20, 0.7, 100)),
    "G": fleet(periodic(70, 100, 100)),
    "H": fleet(periodic(200, 400, 100)),
    "I": fleet(at_random(200, 0, 200), burst=alarms(50)),
}
C, E, G = (WORKLOADS[name] for name in "CEG")

FAULTS = {
    f"{name}, {fault}": workload
    for name, whole in (("C", C), ("E", E), ("G", G))
    for fault, workload in {
        "`feedback_loss` 0.05": with_keys(whole, feedback_loss=0.05),
        "`nack_loss` 0.5": whole | {"nack_loss": 0.5},
        "`nack_loss` 1": whole | {"nack_loss": 1},
    }.items()
}

MIXED_PERIODS = fleet(periodic(20, 100, 50), periodic(40, 250, 100), periodic(100, 1000, 500))
MIXTURES = {
    "C, half asleep": halved(C, sleep=True),
    "E, half asleep": halved(E, sleep=True),
    "G, half asleep": halved(G, sleep=True),
    "Periods 100, 250 and 1,000": MIXED_PERIODS,
    "The same, asleep": with_keys(MIXED_PERIODS, sleep=True),
    "C, deadlines 10 and 50": halved(C, deadline=10),
    "G, `jitter` 10": with_keys(G, jitter=10),
    "G, `jitter` 30": with_keys(G, jitter=30),
    "Periodic 0.3 beside random 0.15": fleet(periodic(60, 200, 100), at_random(100, 0.15, 50)),
    "Periodic 0.25 with alarms, asleep": fleet(
        periodic(100, 400, 200, sleep=True), burst=alarms(30)
    ),
    "C, fading": with_keys(C, fading=FADING),
    "G, fading": with_keys(G, fading=FADING),
    "Random 0.2 beside ALOHA": beside_legacy(at_random(200, 0.2, 50)),
    "E beside ALOHA": beside_legacy(E["device"][0]),
    "G beside ALOHA": beside_legacy(G["device"][0]),
    "C, doubling": halved(C, joins_at=SLOTS // 2),
    "F, doubling": halved(WORKLOADS["F"], joins_at=SLOTS // 2),
    "G, doubling": halved(G, joins_at=SLOTS // 2),
    "200 devices, load 0.1, deadline 3": fleet(at_random(200, 0.1, 3)),
    "200 devices, load 0.5, deadline 50": fleet(at_random(200, 0.5, 50)),
}


def run(workload: Keys, scheme_keys: Keys, seed: int) -> dict[str, float]:
    """Judge the last half. Entries called "faulty", or with a scheme, are not counted."""
    entries = [
        {"name": f"{FLEET}{index}", "success": 0.9, **({} if "scheme" in entry else scheme_keys)}
        | entry
        for index, entry in enumerate(workload["device"])
    ]
    scenario = workload | {"device": entries, "slots": SLOTS, "window": SLOTS // 2, "seed": seed}
    summary = simulate(scenario).summary
    ours = [row for row in summary["entries"] if row["scheme"] == scheme_keys["scheme"]]
    ours = [row for row in ours if row["name"] != "faulty" and row["window_packets"]]
    lost, packets = (sum(row[key] for row in ours) for key in ("window_lost", "window_packets"))
    others = ("transmissions_per_packet", "awake", "delay_p50")
    awake_slots = sum(row["awake"] * row["count"] for row in ours) * summary["window"]
    return {
        "on_time": 1 - lost / packets,
        "worst_entry": min(row["on_time"] for row in ours),
        "awake_a_packet": awake_slots / packets,
    } | {key: summary[key] for key in others}
