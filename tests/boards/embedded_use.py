"""Runs alike on MicroPython and CPython: an application that embeds the agent."""

from tsra_agent.agent import MISSED, NACK, SILENCE, Agent

try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = int


def live(agent, slots):
    feedbacks = (SILENCE, 7, NACK, 3, MISSED, 7, 49_999)
    history = 0
    heap_lock()
    for slot in range(slots):
        if slot % 3:
            agent.offer(b"reading")
        sending = agent.decide() is not None
        agent.feedback(feedbacks[(slot + sending) % 7])
        history = (3 * history + sending) % 1_000_003
        if slot % 100 == 0:
            agent.skip(2 + min(agent.quiet_slots(), 5))
            agent.set_slot(agent.slot() + slot % 3)
        history ^= agent.radio_on()
    heap_unlock()
    return history


def main(module):
    scheme = __import__(module, None, None, ["decide"])
    agent = Agent(address=7, deadline=4, seed=2**40 + 5, scheme=scheme)
    history = live(agent, 10_000)
    again = Agent(address=7, deadline=4, scheme=scheme, sleep=True, on_expired=len)
    again.restore(agent.save())
    print(history, sorted(agent.counters().items()), list(again.save()), live(again, 100))
