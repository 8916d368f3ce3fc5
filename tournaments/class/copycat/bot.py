def act(seat, history):
    """Play what the opponent played last."""
    return history[-1].opponent_action if history else seat.space.nearest(seat.rules.values)
