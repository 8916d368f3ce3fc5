PLANS = [[0, 2, 4, 6, 8], [4, 4, 4, 4, 4]]


def act(seat, history):
    """Play each plan for 100 rounds. The plans run out in round 200, so this bot forfeits."""
    return PLANS[len(history) // 100]
