import random


def act(seat, history):
    """Divide the troops in proportion to the battlefields' values, with random noise."""
    return seat.space.nearest([value * random.random() for value in seat.rules.values])
