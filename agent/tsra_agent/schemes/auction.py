"""How `tsra-dense` shares a crowded channel: eight lanes of slots, each sold to the best bidder.

Slot t belongs to lane t mod 8. A lane's holder sends in it and the rest keep quiet. A lane that
falls silent is for sale: devices bid by sending, the more eagerly the more they expect to deliver,
and the first ACK wins it. Worths and prices are packets a slot, with 12 fractional bits.
"""

from tsra_agent.deadline_queue import SENDING, SLOT, lead_time
from tsra_agent.feedback import FAILED, IDLE, OBSERVATIONS, SUCCESSFUL
from tsra_agent.learner import Q_TABLE
from tsra_agent.stream import draw
from tsra_agent.words import ONE_Q16, Words

LANES = 8  # a power of two, so the slot number's wrap does not show

# These words follow TSRA's table. The first three are recent shares of all slots.
LEVEL_Q20 = Q_TABLE + 4 * OBSERVATIONS  # with an ACK for anyone
BACKLOG_Q20 = LEVEL_Q20 + 1  # with a packet in this device's queue
SPARE_Q20 = BACKLOG_Q20 + 1  # in which a packet expired there
PREMIUM = SPARE_Q20 + 1  # the asking price less the level, so that newcomers start near it
TRIES_Q4 = PREMIUM + 1  # this device's transmissions, with old ones fading
WINS_Q4 = TRIES_Q4 + 1
AGE = WINS_Q4 + 1  # slots, up to OLD
HELD = AGE + 1  # a bit for each lane
SILENCES = HELD + 1  # for each lane, how many of its slots running were silent
AUCTION_END = SILENCES + LANES

FOR_SALE = 3  # silences
HOPE = 850  # an untried device expects to beat the level by 0.2
HOPE_TRIES_Q4 = 3 * 16
HALVING = 40  # each 0.01 short of the price halves the chance of bidding
PRICE_STEP = 54
OUTBID = 380  # a holder 0.09 short of the price soon lets go
OLD = 1 << 20


def price(memory: Words) -> int:
    return (memory[LEVEL_Q20] >> 8) + memory[PREMIUM]


def worth(memory: Words) -> int:
    """Return the chance of having a packet, times the chance that it would be decoded."""
    hoped = HOPE_TRIES_Q4 * ((memory[LEVEL_Q20] >> 8) + HOPE)
    quality = ((memory[WINS_Q4] << 12) + hoped) // (memory[TRIES_Q4] + HOPE_TRIES_Q4)
    return quality * (memory[BACKLOG_Q20] >> 8) >> 12


def bid(memory: Words, queue: Words) -> bool:
    lane = queue[SLOT] & (LANES - 1)
    if memory[HELD] >> lane & 1:
        return True
    if memory[SILENCES + lane] < FOR_SALE:
        return False
    # One more lane is worth no more than the packets that now expire, with some room for chance.
    offer = min(worth(memory), (memory[SPARE_Q20] >> 8) * (LANES + LANES // 2))
    halvings = max(0, price(memory) - offer) // HALVING
    return halvings < 16 and draw(memory) < ONE_Q16 >> halvings


def settle(memory: Words, queue: Words, observation: int, winner: int) -> None:
    lane = queue[SLOT] & (LANES - 1)
    held = memory[HELD] >> lane & 1
    won = observation == SUCCESSFUL
    measure(memory, queue, held, won, winner)
    if memory[SILENCES + lane] < FOR_SALE:
        memory[SILENCES + lane] = (memory[SILENCES + lane] + 1) * (observation == IDLE)
        if held and not won and (memory[SILENCES + lane] == FOR_SALE or lets_go(memory)):
            memory[HELD] ^= 1 << lane
        return
    memory[PREMIUM] -= memory[PREMIUM] >> 6  # so that devices that heard different things agree
    if observation == IDLE:
        memory[PREMIUM] -= PRICE_STEP
    elif observation == FAILED:
        memory[PREMIUM] += PRICE_STEP
    else:
        memory[SILENCES + lane] = 0
        memory[HELD] |= won << lane


def lets_go(memory: Words) -> bool:
    """Decide, after a wasted slot, to put the lane up for sale. This is all the exploring there is.

    The chance is 0.25% at least, 2% when others seem to offer more, and higher in a young device.
    """
    odds_q16 = 1360 if worth(memory) < price(memory) - OUTBID else 160
    return draw(memory) < odds_q16 + 900000 // (memory[AGE] + 1000)


def measure(memory: Words, queue: Words, held: int, won: bool, winner: int) -> None:
    lead = lead_time(queue)
    memory[LEVEL_Q20] += (((winner >= 0) << 20) - memory[LEVEL_Q20]) >> 10
    memory[BACKLOG_Q20] += (((lead > 0) << 20) - memory[BACKLOG_Q20]) >> 7
    memory[SPARE_Q20] += (((lead == 1 and not won) << 20) - memory[SPARE_Q20]) >> 8
    memory[AGE] += memory[AGE] < OLD
    if queue[SENDING]:
        memory[TRIES_Q4] += 16 if held or won else 1  # a lost bid may well have been a collision
        memory[WINS_Q4] += 16 * won
    if memory[TRIES_Q4] > 512 * 16 or queue[SLOT] & 2047 == 0:
        memory[TRIES_Q4] -= memory[TRIES_Q4] >> 4
        memory[WINS_Q4] -= memory[WINS_Q4] >> 4
