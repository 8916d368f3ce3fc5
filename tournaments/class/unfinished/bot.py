"""This submission defines no player, so Arena leaves it out."""

PLAN = [4, 4, 4, 4, 4]
