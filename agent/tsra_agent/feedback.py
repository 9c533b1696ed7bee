"""What the access point broadcasts after a slot, and what one device makes of it."""

# Feedback is the winner's address (an ACK) or one of these.
NACK = -1
SILENCE = -2
MISSED = -3  # never broadcast: the device's radio did not hear how the slot ended

# The paper's four observations, and one for missed feedback, from which nothing may be learned.
IDLE = 0
BUSY = 1
SUCCESSFUL = 2
FAILED = 3
UNHEARD = 4
OBSERVATIONS = 4


def observation_of(feedback: int, address: int) -> int:
    if feedback >= 0:
        return SUCCESSFUL if feedback == address else BUSY
    if feedback == NACK:
        return FAILED
    return IDLE if feedback == SILENCE else UNHEARD
