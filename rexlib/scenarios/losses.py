"""The loss of [control] along a central path, counted as the comparison of rules counts it."""

import numpy as np

from rexlib.arrays import Floats
from rexlib.control.policy.experiment import Experiment

ENDLESS = 200
"""The quarters over which an infinite horizon's loss is summed."""


def path_loss(experiment: Experiment, deviations: Floats, last: Floats) -> Floats:
    """By draw: the discounted loss on the path, and the loss to come from its `last` state.

    `deviations` are by [draw, step from 0, variable], and go on until the estimated rule is in
    force, with no news left. After the horizon, a target's own square is left out, since no policy
    changes it.
    """
    partition, continuation = experiment.partition, experiment.system.continuation
    quarters, horizon = deviations.shape[1] - 1, partition.horizon or ENDLESS
    discounts = partition.discount ** np.arange(1.0, max(quarters, horizon) + 2)
    loss = np.zeros(len(deviations))
    for term in partition.terms:
        path = deviations[..., partition.shown.index(term.variable)]
        squares = (np.diff(path) if term.change else path[:, 1:] - term.target) ** 2
        squares[:, horizon:] -= term.target**2
        unseen = term.target**2 * discounts[quarters:horizon].sum()
        loss += term.weight * (squares @ discounts[:quarters] + unseen)
    z = experiment.from_variables @ last[:, partition.kept]
    z[:, 0] = 1.0
    constant = continuation[:, 0, 0]
    later = (z.mT @ continuation @ z)[:, 0, 0] - constant
    return loss + discounts[quarters] * later + discounts[horizon] * constant
