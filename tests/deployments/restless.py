"""A scheme that dozes and stays awake at random, to exercise every rule of sleep."""

from tsra_agent.deadline_queue import SLOT
from tsra_agent.sleep import doze, stay_awake
from tsra_agent.stream import STREAM_WORDS, draw, load_stream
from tsra_agent.words import zeros

INTEGER = True
HISTORY = STREAM_WORDS


def create(settings):
    memory = zeros(HISTORY + 1)
    load_stream(memory, settings["seed_words"])
    return memory


def fidget(memory, queue):
    number = draw(memory)
    if number % 5 == 0:
        doze(queue, number >> 13)
    elif number % 7 == 0:
        stay_awake(queue, number >> 13)


def decide(memory, queue):
    fidget(memory, queue)
    return draw(memory) < 30_000


def observe(memory, queue, observation, winner):
    memory[HISTORY] = (5 * memory[HISTORY] + observation + queue[SLOT]) % 100_003
    fidget(memory, queue)


def describe(memory):
    return {"history": memory[HISTORY]}
