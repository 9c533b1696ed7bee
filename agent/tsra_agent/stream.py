"""Random streams: Marsaglia's multiply-with-carry generator, base 2**16 and lag 3.

A stream is the first four words of any array. Marsaglia's rule for the multiplier is that
MULTIPLIER * 2**48 - 1 be a safe prime; the period is then half that prime, just under 2**61. This
is the largest such multiplier whose products stay in a small int. The theory is in Couture and
L'Ecuyer, "Distribution properties of multiply-with-carry random number generators" (1997).
"""

from tsra_agent.words import Words, zeros

MULTIPLIER = 15495
CARRY = 3
STREAM_WORDS = 4


def draw(stream: Words) -> int:
    """Return 16 random bits."""
    product = MULTIPLIER * stream[0] + stream[CARRY]
    stream[0] = stream[1]
    stream[1] = stream[2]
    stream[2] = product & 0xFFFF
    stream[CARRY] = product >> 16
    return product & 0xFFFF


def chance(stream: Words, probability_q28: int) -> bool:
    """Return True with the given probability. The low 12 bits are drawn only on a tie."""
    margin = (probability_q28 >> 12) - draw(stream)
    if margin == 0:
        return draw(stream) >> 4 < probability_q28 & 0xFFF
    return margin > 0


def below(stream: Words, limit: int) -> int:
    """Return one of the `limit` numbers from 0, all equally likely. `limit` is at most 2**29."""
    while True:
        number = draw(stream) << 13 | draw(stream) >> 3
        if number - number % limit <= (1 << 29) - limit:
            return number % limit


def swap_streams(words: Words, other: int) -> None:
    """Exchange an array's stream with one that it keeps further on. A second call undoes it."""
    for index in range(STREAM_WORDS):
        kept = words[index]
        words[index] = words[other + index]
        words[other + index] = kept


def load_stream(stream: Words, seed_words: "list[int]") -> None:
    """Start a stream from four well-mixed 16-bit words."""
    for index in range(CARRY):
        stream[index] = seed_words[index] & 0xFFFF
    # The generator's two fixed points have the least and the greatest carry.
    stream[CARRY] = seed_words[CARRY] % (MULTIPLIER - 2) + 1


def mix_seed(seed: int, address: int) -> "list[int]":
    """Turn a seed and an address into seed words, for boards that have no hash function.

    The generator is linear, so neighbouring seeds would give related streams. The xor-shifts
    between draws break that.
    """
    words = zeros(STREAM_WORDS)
    load_stream(words, [0x243F, 0x6A88, 0x85A3, 0x08D3])  # digits of pi
    for number in (seed, address):
        for shift in range(0, 64, 16):
            words[0] ^= (number >> shift) & 0xFFFF
            for _ in range(12):
                draw(words)
                words[2] ^= words[1] >> 7
    return list(words)
