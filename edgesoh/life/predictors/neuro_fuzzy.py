"""The neuro-fuzzy network: first-order Takagi-Sugeno rules, with or without feedback links.

Each premise is "low" or "high" by a sigmoid, and there is a rule for each combination. With feedback, each
membership and each rule also sees its own value of the step before.
"""

import itertools

import numpy as np

from edgesoh.life.predictors.network import Memory
from edgesoh.life.predictors.steps import OWN_INPUTS
from edgesoh.samples import Floats

PREMISES = (0, 1, OWN_INPUTS)  # the level, the latest step and the first condition


class NeuroFuzzy:
    """Parameters: the premises' gains, their offsets, any feedback weights, then the consequents."""

    def __init__(self, inputs: int, recurrent: bool) -> None:
        self.recurrent = recurrent
        self._premises = [column for column in PREMISES if column < inputs]
        count = len(self._premises)
        self._high = np.array(list(itertools.product((0.0, 1.0), repeat=count)))  # a row a rule
        rules = len(self._high)
        self._nonlinear = 2 * count + (count + rules if recurrent else 0)
        self.linear = rules * (inputs + 1)
        self.start = np.zeros(self._nonlinear + self.linear)
        self.start[:count] = 1.5

    def blank(self, sequences: int) -> Memory:
        if not self.recurrent:
            return ()
        rules, count = self._high.shape
        return (
            np.full((sequences, count), 0.5),
            np.full((sequences, rules), 1 / rules),
            np.zeros((sequences, count, self._nonlinear)),
            np.zeros((sequences, rules, self._nonlinear)),
        )

    def step(
        self, parameters: Floats, inputs: Floats, memory: Memory, derive: bool = True
    ) -> tuple[Floats, Floats, Memory]:
        rules, count = self._high.shape
        premises = inputs[:, self._premises]
        drive = parameters[:, :count] * premises + parameters[:, count : 2 * count]
        member_link = parameters[:, 2 * count : 3 * count]
        rule_link = parameters[:, 3 * count : self._nonlinear]
        if self.recurrent:
            drive = drive + member_link * memory[0]
        # The normalised product of complementary sigmoids is this softmax, which cannot underflow.
        score = drive @ self._high.T
        if self.recurrent:
            score += rule_link * memory[1]
        firing = np.exp(score - score.max(axis=1, keepdims=True))
        firing /= firing.sum(axis=1, keepdims=True)
        member = 0.5 + 0.5 * np.tanh(drive / 2)
        given = np.hstack([inputs, np.ones((len(inputs), 1))])
        consequents = parameters[:, self._nonlinear :].reshape(len(parameters), rules, -1)
        votes = np.einsum("brj,bj->br", consequents, given)
        output = np.sum(firing * votes, axis=1)
        if not derive:
            return output, np.empty(0), (member, firing) if self.recurrent else ()

        own, rule = np.arange(count), np.arange(rules)
        d_drive = np.zeros((len(inputs), count, self._nonlinear))
        d_drive[:, own, own] = premises
        d_drive[:, own, count + own] = 1
        if self.recurrent:
            d_drive[:, own, 2 * count + own] = memory[0]
            d_drive += member_link[:, :, None] * memory[2]
        d_score = self._high @ d_drive
        if self.recurrent:
            d_score[:, rule, 3 * count + rule] = memory[1]
            d_score += rule_link[:, :, None] * memory[3]
        d_firing = firing[:, :, None] * (d_score - np.einsum("br,brp->bp", firing, d_score)[:, None, :])
        by_consequents = (firing[:, :, None] * given[:, None, :]).reshape(len(inputs), -1)
        jacobian = np.hstack([np.einsum("br,brp->bp", votes, d_firing), by_consequents])
        d_member = (member * (1 - member))[:, :, None] * d_drive
        return output, jacobian, (member, firing, d_member, d_firing) if self.recurrent else ()
