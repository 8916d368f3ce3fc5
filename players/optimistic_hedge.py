"""The Optimistic Hedge learner, which expects each round to repeat the one before."""

from arena import Feedback

from .hedge import Hedge


class OptimisticHedge(Hedge):
    """Runs exponential weights on the whole loss table, counting the latest round twice.

    This is Optimistic Hedge (Rakhlin and Sridharan 2013), also called optimistic multiplicative
    weights. The extra copy of the latest table is its prediction of the next one. The learning rate
    `eta` has the same default as in `hedge`. Arena states no regret bound for it.
    """

    bound_assumes = None  # type: ignore[assignment]

    def observe(self, feedback: Feedback) -> None:
        table = feedback.table
        self.losses += table
        self.distribution.reweigh(self.losses + table, -self.eta)
