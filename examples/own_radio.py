"""The agent with your own radio and packets. It runs on CPython and on MicroPython.

    python examples/own_radio.py

Here the radio is a stand-in: a channel shared with a neighbour that sends in every third slot.
"""

from tsra_agent.agent import NACK, SILENCE, Agent

ADDRESS = 7
NEIGHBOUR = 9


def radio(slot: int, packet: "bytes | None") -> int:
    """Send the packet, if there is one, and return the feedback. Put your driver here."""
    neighbour_sends = slot % 3 == 0
    if packet is None:
        return NEIGHBOUR if neighbour_sends else SILENCE
    return NACK if neighbour_sends else ADDRESS


def run(agent: Agent, slots: int) -> None:
    for slot in range(slots):
        if slot % 4 == 0:
            agent.offer(b"a reading")
        packet = agent.decide()
        agent.feedback(radio(slot, packet))


agent = Agent(address=ADDRESS, deadline=5, seed=1)
run(agent, 6000)
print("while learning:", agent.counters())

saved = agent.save()  # 86 bytes, for a file or flash memory
rebooted = Agent(address=ADDRESS, deadline=5, seed=2)
rebooted.restore(saved)
run(rebooted, 6000)
print("after restoring:", rebooted.counters())
