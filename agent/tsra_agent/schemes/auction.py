"""How `tsra-dense` shares a crowded channel: eight lanes of slots, each sold to the best bidder.

Slot t belongs to lane t mod 8. A lane's holder sends in it and the rest keep quiet. A lane that
falls silent is for sale: devices bid by sending, the more eagerly the more they expect to deliver,
and the first ACK wins it. Rates, worths and the price have 12 fractional bits unless named q20.
"""

from tsra_agent.deadline_queue import SENDING, SLOT, head_packets
from tsra_agent.feedback import FAILED, IDLE, OBSERVATIONS, SUCCESSFUL
from tsra_agent.learner import Q_TABLE
from tsra_agent.stream import draw
from tsra_agent.words import ONE_Q16, Words

ONE = 1 << 12
LANES = 8

LEVEL_Q20 = Q_TABLE + 4 * OBSERVATIONS  # the share of slots with an ACK; follows TSRA's table
BACKLOG_Q20 = LEVEL_Q20 + 1  # the share of slots in which this device has a packet
PRICE = BACKLOG_Q20 + 1  # the worth at which a device bids for certain
TRIES = PRICE + 1  # own transmissions, in sixteenths, with old ones fading
WINS = TRIES + 1
HELD = WINS + 1  # a bit for each lane
SILENCES = HELD + 1  # for each lane, how many of its slots running were silent
AUCTION_END = SILENCES + LANES

FOR_SALE = 2


def worth(memory: Words) -> int:
    """Return what this device expects to deliver in a slot. Untried, it hopes to beat the level."""
    hope = (memory[LEVEL_Q20] >> 8) + 1100
    quality = (memory[WINS] * ONE + 48 * hope) // (memory[TRIES] + 48)
    return quality - (quality * (ONE - (memory[BACKLOG_Q20] >> 8)) >> 11)


def bid(memory: Words, queue: Words) -> bool:
    lane = queue[SLOT] & (LANES - 1)
    if memory[HELD] >> lane & 1:
        return True
    if memory[SILENCES + lane] < FOR_SALE:
        return False
    halvings = max(0, memory[PRICE] - worth(memory)) >> 6
    return halvings < 16 and draw(memory) < ONE_Q16 >> halvings


def settle(memory: Words, queue: Words, observation: int, winner: int) -> None:
    lane = queue[SLOT] & (LANES - 1)
    held = memory[HELD] >> lane & 1
    won = observation == SUCCESSFUL
    memory[LEVEL_Q20] += (((winner >= 0) << 20) - memory[LEVEL_Q20]) >> 10
    memory[BACKLOG_Q20] += (((head_packets(queue) > 0) << 20) - memory[BACKLOG_Q20]) >> 5
    memory[TRIES] += queue[SENDING] * (16 if held or won else 1)
    memory[WINS] += 16 * won * queue[SENDING]
    if memory[TRIES] > 8192 or queue[SLOT] & 2047 == 0:
        memory[TRIES] -= memory[TRIES] >> 4
        memory[WINS] -= memory[WINS] >> 4
    level = memory[LEVEL_Q20] >> 8
    if memory[SILENCES + lane] < FOR_SALE:
        memory[SILENCES + lane] = (memory[SILENCES + lane] + 1) * (observation == IDLE)
        if held and not won:
            odds = 1200 if worth(memory) < min(level, memory[PRICE]) - 640 else 160
            if draw(memory) < odds or memory[SILENCES + lane] == FOR_SALE:
                memory[HELD] ^= 1 << lane
        return
    memory[PRICE] += (level - memory[PRICE]) >> 8
    if observation == IDLE:
        memory[PRICE] -= 120
    elif observation == FAILED:
        memory[PRICE] += 88
    else:
        memory[SILENCES + lane] = 0
        memory[HELD] |= won << lane
