feedback_levels = ("full",)


def act(seat, history):
    return history[-1].opponent_action if history else seat.space.sample(seat.rng)
