"""The other cars: where they are, when they will stop, and where each will rejoin and finish.

    timing events ─▶ competitor ─▶ stints ─▶ car_class ─▶ forecast ─▶ tower

`field.Field` takes the events, and `tower` gives the answers. The draws are seeded by the
cars' numbers, so the same events always give the same answers.
"""
