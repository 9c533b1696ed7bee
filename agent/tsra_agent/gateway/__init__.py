"""The gateway's side of `guided`: whom each beacon calls. Start at `policy`.

It is told only what a receiver knows: a decoded frame, a failure, or silence. The access point, the
fast engine and a gateway board run this one source.
"""
