"""Stored records replay only while a released scenario keeps its digest."""

import pytest

import tsra_host
from tsra_host.schemes.table import SCHEMES

# In the paper's model, in a fleet of listeners, and in one of sleepers.
DIGESTS = {
    "tsra": ("e063574fcf84358d", "aaec483bec8b4666", "61a72734ba2a1c4a"),
    "aloha": ("d8b9524201bbd61b", "61ee3cf5ceafaac1", "bb7a7cc4d63df97c"),
    "hsra": ("289e37abd377d6ca", "5fae0fd655720ca4", "8eb554b063078c91"),
    "fsra": ("2d2164ccacf39e83", "7b77d382dadbebef", "5dcfa97ddf222d17"),
    "fsqa": ("0b0d34e2756bb4d6", "b8d13a83d63d7fdb", "10d5a159d04b9827"),
    "timely": ("dfeddb172e4bd4a7", "b9c9bf58fe25e7b3", "9f6a365416e60163"),
    "guided": ("59af423c5bb9f6ce", "00f878db379a3054", "50da050344e0a58a"),
    "fair": ("2cf41100313e1ce8", "166088065e6a5e89", "269adb4ea07fb87d"),
    "tsra-dense": ("a02fd088192d0c39", "6d83886cf5fc8198", "4d33266282f3b63b"),
    "backoff": ("0f9d6618dbb3cfb6", "74e5c0ac87c39d80", "0741df22d01b6127"),
    "bayes": ("51075412345dacba", "f9d0be60e840fef9", "69753200e68dc1ea"),
    "stack": ("820e1a529d89f497", "60877ebb80b4e8af", "414011e3b2e08a72"),
    "splitting": ("cd2685354a6d7fa2", "99ca43872defb75a", "8b63b68d10f4bfac"),
    "learn2mac": ("4534a2949293cd4a", "611f10a8b0bbb1cf", "5864f6d24e117856"),
}


def papers_model(scheme):
    rates = {"uniform": [0.05, 0.9]}
    late = dict(joins_at=[0, 40, 300], leaves_at=[900, 1500, 1100], feedback_loss=0.1)
    return dict(
        slots=1500,
        window=500,
        seed=7,
        device=[
            dict(name="a", scheme=scheme, count=2, arrival=rates, success=rates, deadline=6),
            dict(
                name="b", scheme=scheme, count=3, traffic="poisson", arrival=0.2, deadline=3, **late
            ),
        ],
    )


def fleet(scheme, sleep):
    keys = dict(scheme=scheme, sleep=sleep, success=0.9)
    longest = 8 if scheme in ("fsra", "fsqa") else 40  # their tables double with each slot of it
    return dict(
        slots=3000,
        seed=7,
        nack_loss=0.1,
        burst=[dict(devices="rare", at=200, every=900, count=6)],
        device=[
            dict(
                name="rare",
                count=8,
                arrival=0.02,
                deadline=min(30, longest),
                feedback_loss=0.05,
                **keys,
            ),
            dict(name="clocked", count=6, traffic="periodic", period=40, deadline=longest, **keys),
        ],
    )


@pytest.mark.parametrize("scheme", [name for name in SCHEMES if name != "dlma"])
def test_a_released_scheme_decides_as_it_did(scheme):
    """test_engine.py holds the compiled engine to the interpreted one, for every scheme.

    DLMA's floating point differs by processor, so it can have no pin.
    """
    documents = papers_model(scheme), fleet(scheme, False), fleet(scheme, True)
    runs = (tsra_host.simulate(document, compiled=False) for document in documents)
    assert tuple(run.summary["digest"][:16] for run in runs) == DIGESTS[scheme]
