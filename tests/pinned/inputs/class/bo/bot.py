import random


def act(seat, history):
    """Shares that follow the values, with some noise."""
    return seat.space.nearest([value * random.random() for value in seat.rules.values])
