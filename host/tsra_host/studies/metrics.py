"""The figures of a run's summary that studies keep, and how tables and plots show them."""

from typing import NamedTuple

from tsra_host.bounds.schedules import RATES

PACKET_METRICS = (
    *("on_time", "worst_on_time", "delay_p50", "delay_p99", "transmissions_per_packet"),
    *("awake", "worst_battery_days"),
)
METRICS = (*RATES, *PACKET_METRICS)
ENTRY_METRICS = ("throughput", *PACKET_METRICS)


class Shown(NamedTuple):
    title: str
    axis_name: str
    digits: int


SHOWN = {
    "timely_throughput": Shown("Throughput", "Timely throughput (packets a slot)", 3),
    "power": Shown("Power", "Power (transmissions a slot)", 3),
    "fairness": Shown("Fairness", "Fairness (Jain's index)", 3),
    "served": Shown("Served", "Share of devices served", 3),
    "on_time": Shown("On time", "Share of packets on time", 4),
    "delay_p99": Shown("Delay p99", "Delay, 99th percentile (slots)", 1),
    "awake": Shown("Awake", "Share of slots awake", 4),
    "worst_battery_days": Shown("Battery days", "Worst battery life (days)", 1),
}
