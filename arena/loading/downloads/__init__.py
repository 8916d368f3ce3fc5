"""Unpacks a class's download into one folder for each student, without looking for bots in them."""
