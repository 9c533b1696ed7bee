"""Stored records replay only while a released scenario keeps its digest."""

import pytest

import tsra_host

# From commit 68e810d.
DIGESTS = {
    "aloha": "d8b9524201bbd61b",
    "tsra": "e063574fcf84358d",
    "hsra": "289e37abd377d6ca",
    "fsra": "2d2164ccacf39e83",
    "fsqa": "0b0d34e2756bb4d6",
    "fair": "2cf41100313e1ce8",
    "tsra-dense": "a02fd088192d0c39",
}


def document(scheme):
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


@pytest.mark.parametrize("scheme", DIGESTS)
def test_a_released_scheme_decides_as_it_did(scheme):
    """test_engine.py holds the compiled engine to the interpreted one, for every scheme."""
    summary = tsra_host.simulate(document(scheme), compiled=False).summary
    assert summary["digest"][:16] == DIGESTS[scheme]
