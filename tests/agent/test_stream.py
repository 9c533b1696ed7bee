from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from tsra_agent.stream import MULTIPLIER, chance, draw, load_stream, mix_seed
from tsra_agent.traffic import arrivals, create_traffic
from tsra_agent.words import ONE_Q28, zeros
from tsra_host.scenario.planning import as_q28, poisson_hazards
from tsra_host.scenario.seeds import seed_words

MODULUS = MULTIPLIER * 2**48 - 1


def stream_of(words):
    stream = zeros(4)
    load_stream(stream, words)
    return stream


def draws(words, count):
    stream = stream_of(words)
    return np.array([draw(stream) for _ in range(count)])


def is_prime(number):
    """Miller-Rabin with these bases is exact below 3 * 10**23."""
    odd, twos = number - 1, 0
    while odd % 2 == 0:
        odd, twos = odd // 2, twos + 1
    return all(
        pow(base, odd, number) == 1
        or any(pow(base, odd << k, number) == number - 1 for k in range(twos))
        for base in (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
    )


def test_the_period_is_over_two_to_the_sixty():
    # The stream is multiplication by 2**-16 modulo a safe prime, so its order is (m - 1) / 2.
    stream = stream_of([1, 2, 3, 4])

    def as_number():
        return MULTIPLIER * (stream[0] + (stream[1] << 16) + (stream[2] << 32)) + stream[3]

    for _ in range(100):
        before = as_number()
        draw(stream)
        assert as_number() * 2**16 % MODULUS == before
    assert is_prime(MODULUS) and is_prime(MODULUS // 2) and not is_prime(MODULUS + 2 * MODULUS)
    assert MODULUS // 2 > 2**60


@pytest.mark.parametrize("word", [0, 0xFFFF])
def test_no_seed_is_a_fixed_point(word):
    assert len(set(draws([word] * 4, 200))) > 150


def test_draws_and_their_pairs_are_uniform():
    values = draws(seed_words(1, 0, "test"), 100_000)
    assert stats.chisquare(np.bincount(values >> 8)).pvalue > 1e-4
    assert stats.chisquare(np.bincount(values & 255)).pvalue > 1e-4
    for lag in (1, 2, 3, 4):
        pairs = (values[:-lag] >> 12) * 16 + (values[lag:] >> 12)
        assert stats.chisquare(np.bincount(pairs)).pvalue > 1e-4


@pytest.mark.parametrize(
    "seeds",
    [
        [seed_words(s, p, use) for s in (0, 1, 2) for p in (0, 1, 2) for use in ("a", "b")],
        [mix_seed(seed, address) for seed in (0, 1, 2, 1 << 40) for address in (0, 1, 2, 3)],
    ],
    ids=["hashed on the host", "mixed on a board"],
)
def test_streams_of_neighbouring_seeds_and_devices_are_uncorrelated(seeds):
    count = 10_000
    streams = [draws(words, count) for words in seeds]
    for first, second in combinations(streams, 2):
        assert abs(np.corrcoef(first, second)[0, 1]) < 4.5 / count**0.5
        assert stats.chisquare(np.bincount((first >> 13) * 8 + (second >> 13))).pvalue > 1e-6


def test_chance_is_exact_at_zero_and_one():
    stream = stream_of([1, 2, 3, 4])
    assert all(chance(stream, ONE_Q28) and not chance(stream, 0) for _ in range(150_000))


def test_a_tie_is_settled_by_the_low_bits():
    hits = 0
    for position in range(4000):
        words = seed_words(1, position, "tie")
        first = draw(stream_of(words))
        hits += chance(stream_of(words), first << 12 | 1024)
    assert hits / 4000 == pytest.approx(0.25, abs=0.025)


def test_bernoulli_traffic_has_its_rate():
    traffic = create_traffic([5, 6, 7, 8], [as_q28(0.3)])
    counts = np.bincount([arrivals(traffic) for _ in range(50_000)])
    assert counts / 50_000 == pytest.approx([0.7, 0.3], abs=0.008)


@pytest.mark.parametrize("rate", [0.1, 1.0, 4.0, 50.0])
def test_poisson_traffic_has_the_poisson_distribution(rate):
    traffic = create_traffic([5, 6, 7, 8], poisson_hazards(rate))
    sample = np.array([arrivals(traffic) for _ in range(10_000)])
    for count in range(80):
        assert (sample <= count).mean() == pytest.approx(stats.poisson.cdf(count, rate), abs=0.018)
