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
AGE = WINS_Q4 + 1  # slots since the fleet last grew much, up to OLD
HELD = AGE + 1  # a bit for each lane
SILENCES = HELD + 1  # for each lane, how many of its slots running were silent
AUCTION_END = SILENCES + LANES

FOR_SALE = 3  # silences
HOPE = 850  # an untried device expects to beat the level by 0.2
HOPE_TRIES_Q4 = 3 * 16
HALVING = 40  # each 0.01 short of the price halves the chance of bidding
PRICE_STEP = 54
MOST_TRIES_Q4 = 512 * 16
FADE_EVERY = 2048  # slots; a device that was unlucky or whose channel has changed hopes again

# The chance that a holder lets go of a lane after a slot without an ACK.
LEAST_ODDS_Q16 = 160  # 0.25%
OUTBID_ODDS_Q16 = 1360  # 2%, when its worth is OUTBID short of the price
OUTBID = 380  # 0.09
YOUNG_ODDS_Q16 = 900  # 1.4% more at first, and half that after YOUNG slots
YOUNG = 1000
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


def measure(memory: Words, queue: Words, observation: int, winner: int) -> None:
    won = observation == SUCCESSFUL
    update_shares(memory, lead_time(queue), won, winner)
    memory[AGE] += memory[AGE] < OLD
    if queue[SENDING]:
        held = memory[HELD] >> (queue[SLOT] & (LANES - 1)) & 1
        memory[TRIES_Q4] += 16 if held or won else 1  # a lost bid may well have been a collision
        memory[WINS_Q4] += 16 * won
    if memory[TRIES_Q4] > MOST_TRIES_Q4 or queue[SLOT] & (FADE_EVERY - 1) == 0:
        memory[TRIES_Q4] -= memory[TRIES_Q4] >> 4
        memory[WINS_Q4] -= memory[WINS_Q4] >> 4


def update_shares(memory: Words, lead: int, won: bool, winner: int) -> None:
    memory[LEVEL_Q20] += (((winner >= 0) << 20) - memory[LEVEL_Q20]) >> 10
    memory[BACKLOG_Q20] += (((lead > 0) << 20) - memory[BACKLOG_Q20]) >> 7
    memory[SPARE_Q20] += (((lead == 1 and not won) << 20) - memory[SPARE_Q20]) >> 8


def settle(memory: Words, lane: int, observation: int) -> None:
    """Move the price of a lane that is for sale, or consider selling one that wasted a slot."""
    won = observation == SUCCESSFUL
    if memory[SILENCES + lane] == FOR_SALE:
        memory[PREMIUM] -= memory[PREMIUM] >> 6  # so devices that heard different things agree
        if observation == IDLE:
            memory[PREMIUM] -= PRICE_STEP
        elif observation == FAILED:
            memory[PREMIUM] += PRICE_STEP
        else:
            memory[SILENCES + lane] = 0
            memory[HELD] |= won << lane
        return
    memory[SILENCES + lane] = (memory[SILENCES + lane] + 1) * (observation == IDLE)
    if memory[HELD] >> lane & 1 and not won:
        # Letting go is all the exploring there is, and the price that others pay drives it.
        odds = OUTBID_ODDS_Q16 if worth(memory) < price(memory) - OUTBID else LEAST_ODDS_Q16
        odds += YOUNG_ODDS_Q16 * YOUNG // (memory[AGE] + YOUNG)
        if memory[SILENCES + lane] == FOR_SALE or draw(memory) < odds:
            memory[HELD] ^= 1 << lane
