"""When the radio is on, what a scheme then hears, and the short cuts that skip quiet slots."""

import pytest
from hypothesis import given, settings

import tsra_host
from deployments.documents import documents
from tsra_agent.deadline_queue import AWAKE, RADIO, SLOT, WAKEUPS, create_queue
from tsra_agent.feedback import SILENCE
from tsra_agent.sleep import doze, stay_awake
from tsra_agent.slot import begin_slot, end_slot
from tsra_emulator.channel.access_point import AccessPoint
from tsra_emulator.devices.counters import Counting, CountSlots
from tsra_emulator.devices.station import Device, Station
from tsra_emulator.engine.station import CompiledStation
from tsra_host.scenario import plan_of, resolve, schemes_of

RESTLESS = "deployments.restless:"


def radio_of(arrivals, in_decide=None, in_observe=None, sends_at=(), sleeps=True):
    """Live through one slot for each character. Return the radio's slots, and the scheme's."""
    queue, radio, heard = create_queue(5, 0, sleeps), "", []

    def ask(requests):
        request, slots = (requests or {}).get(queue[SLOT], (None, 0))
        if request:
            request(queue, slots)

    def decide(memory, queue):
        ask(in_decide)
        return queue[SLOT] in sends_at

    def observe(memory, queue, observation, winner):
        heard.append(queue[SLOT])
        ask(in_observe)

    for character in arrivals:
        sending = begin_slot(decide, None, queue, int(character == "p"))
        radio += ".#"[queue[RADIO]]
        end_slot(observe, None, queue, 0, 0 if sending else SILENCE)
    assert heard == [slot for slot, on in enumerate(radio) if on == "#"]
    if sleeps:
        assert (queue[AWAKE], queue[WAKEUPS]) == (radio.count("#"), f".{radio}".count(".#"))
    return radio


def test_the_radio_is_on_from_arrival_to_delivery_or_expiry():
    assert radio_of(".p....p......", sends_at=[3]) == ".###..#####.."


def test_a_doze_counts_this_slot_in_decide_and_starts_with_the_next_in_observe():
    assert radio_of(".p......", in_decide={1: (doze, 3)}, sends_at=[4]) == "....#..."
    assert radio_of(".p......", in_observe={1: (doze, 2)}, sends_at=[4]) == ".#..#..."


def test_a_doze_outlasts_an_arrival_but_not_an_empty_queue():
    assert radio_of("p.p.....", in_decide={0: (doze, 4)}) == "....###."
    assert radio_of("p.....p.", in_decide={0: (doze, 100)}, sends_at=[6]) == "......#."


def test_a_scheme_may_stay_awake_with_nothing_to_send():
    assert radio_of("p.....", in_observe={0: (stay_awake, 2)}, sends_at=[0]) == "###..."


def test_a_listener_is_awake_whatever_its_scheme_asks():
    assert radio_of("p.....", in_decide={0: (doze, 3)}, sleeps=False) == "######"


@pytest.mark.parametrize("traffic", [dict(traffic="periodic", period=50), dict(arrival=0.02)])
def test_a_sleepers_duty_cycle_is_its_load_times_its_mean_service(traffic):
    device = dict(scheme="aloha", transmit=0.5, success=0.8, deadline=1000, sleep=True)
    summary = tsra_host.simulate(dict(slots=1_000_000, device=[device | traffic])).summary
    assert summary["devices"][0]["awake"] == pytest.approx(0.02 / (0.5 * 0.8), rel=0.025)


def test_sleep_changes_no_arrival():
    device = dict(scheme="aloha", count=3, arrival=0.001, deadline=5, joins_at=[0, 1, 5000])
    awake, asleep = (
        tsra_host.simulate(dict(slots=30_000, device=[device | dict(transmit=1, sleep=sleep)]))
        for sleep in (False, True)
    )
    assert asleep.summary["digest"] == awake.summary["digest"]
    assert asleep.per_device("arrived").min() > 10


@settings(max_examples=60)
@given(documents(RESTLESS, [RESTLESS, "aloha"]))
def test_both_stations_equal_devices_that_are_stepped_in_every_slot(document):
    scenario = resolve(document)
    plan, schemes = plan_of(scenario), schemes_of(scenario)
    lives = [[Device(*pair) for pair in zip(plan.devices, schemes, strict=True)] for _ in range(2)]
    for device in lives[0]:
        device.foreseeable = False
    counts = [], [], []
    countings = [Counting(CountSlots(250, 90), lambda *c, to=to: to.append(c)) for to in counts]
    stations = [
        *map(Station, lives, countings),
        CompiledStation(plan.devices, schemes, countings[2]),
    ]
    referee = AccessPoint(plan)
    while referee.slot < plan.slots:
        frames = [sorted(station.step(referee.beacon)) for station in stations]
        assert frames[0] == frames[1] == frames[2]
        referee.close_slot(frames[0])
    for station in stations:
        station.finish(referee.slot, referee.beacon.feedback)
    assert stations[0].reports() == stations[1].reports() == stations[2].reports()
    assert counts[0] == counts[1] == counts[2]
    assert tsra_host.simulate(scenario).summary == tsra_host.simulate(scenario, 0, 0, 0).summary
