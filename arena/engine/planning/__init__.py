"""From a tournament to its plan: who is entered, and who meets whom."""
