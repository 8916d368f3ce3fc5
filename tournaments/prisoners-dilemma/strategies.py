"""Classic strategies for the repeated prisoner's dilemma."""

from arena import Player

COOPERATE, DEFECT = "cooperate", "defect"


class TitForTat(Player):
    """Cooperates first, and then copies the opponent's last action."""

    feedback_levels = ("full",)
    next_action = COOPERATE

    def act(self):
        return self.next_action

    def observe(self, feedback):
        self.next_action = feedback.opponent_action


class SuspiciousTitForTat(TitForTat):
    """Defects first, and then copies the opponent's last action."""

    next_action = DEFECT


class TitForTwoTats(TitForTat):
    """Defects only after the opponent has defected twice in a row."""

    defections = 0

    def observe(self, feedback):
        self.defections = self.defections + 1 if feedback.opponent_action == DEFECT else 0
        self.next_action = DEFECT if self.defections >= 2 else COOPERATE


class Grudger(TitForTat):
    """Cooperates until the opponent defects, and then always defects."""

    def observe(self, feedback):
        if feedback.opponent_action == DEFECT:
            self.next_action = DEFECT


class WinStayLoseShift(TitForTat):
    """Repeats its action if the opponent cooperated, and otherwise changes it."""

    def observe(self, feedback):
        self.next_action = COOPERATE if feedback.action == feedback.opponent_action else DEFECT


class Alternator(TitForTat):
    """Cooperates and defects in turn."""

    def observe(self, feedback):
        self.next_action = DEFECT if feedback.action == COOPERATE else COOPERATE
