"""Functions that are easy to inline wrongly."""

LIMIT = 3


def bump(words):
    words[0] += 1
    return words[0]


def clamp(value):
    if value > 0:
        if value > LIMIT:
            return LIMIT
        value += 100
    elif value < -LIMIT:
        return None
    return value


def first_above(words, limit):
    for word in words:
        if word > limit:
            return word
    return -1


def factorial(number):
    return number * factorial(number - 1) if number > 0 else 1


def with_default(number, extra=LIMIT):
    return number + extra


def reads_before_a_call(words, number):
    return words[0] * 10 + bump(words), words[0] < bump(words), (words[0], -bump(words))


def stops_short(words, number):
    either = number > 0 or bump(words) > 5 or bump(words)
    return either, number < 0 and bump(words), bump(words) if number % 2 else words[0]


def returns_early_and_keeps_its_own_names(words, number):
    value = number
    return clamp(value), clamp(clamp(-value) or 0), value


def stores_in_order(words, number):
    words[0] += bump(words)
    words[bump(words) % 2] = bump(words)
    number += bump(words)
    while bump(words) < 9:
        number += 1
    return number


def calls_what_cannot_be_written_in(words, number):
    others = with_default(number), with_default(number, bump(words))
    return first_above(words, number), factorial(number), others, max(bump(words), number)


def computes_with_truth_values(words, number):
    words[LIMIT - 2] += number * (number > 0) + (number < LIMIT) + 0
    return first_above(words, 0) * (number > 0), max(bump(words), 2) * (bump(words) < 0), words[1]


def branches_on_what_it_hands_on(words, number):
    words[0] = number
    if first_above(words, 0) == number:
        return words[0]
    return words.pop(), words.append(words[0])


FUNCTIONS = [
    reads_before_a_call,
    stops_short,
    returns_early_and_keeps_its_own_names,
    stores_in_order,
    calls_what_cannot_be_written_in,
    computes_with_truth_values,
    branches_on_what_it_hands_on,
]
