"""The linear statistics around the network: Pearson selection, ridge regression and masked inputs."""

import numpy as np

from edgesoh.samples import Floats

_LEAST_PRESENT = 0.9  # share of the rows
JITTER = 1e-6  # the features are nearly collinear


def pearson(table: Floats, target: Floats) -> Floats:
    """Each column's correlation with `target`; 0 for one that is constant or too often missing."""
    correlations = np.zeros(table.shape[1])
    for index, column in enumerate(table.T):
        known = np.isfinite(column)
        if np.mean(known) >= _LEAST_PRESENT and min(np.ptp(column[known]), np.ptp(target[known])) > 1e-9:
            correlations[index] = np.corrcoef(column[known], target[known])[0, 1]
    return correlations


def ridge(table: Floats, target: Floats, penalty: float) -> tuple[Floats, float]:
    """Weights and intercept. The penalty is relative to the columns' mean variance."""
    centre = table.mean(axis=0)
    centred = table - centre
    gram = centred.T @ centred
    gram += (penalty * np.mean(np.diag(gram)) + 1e-12) * np.eye(len(gram))
    weights = np.asarray(np.linalg.solve(gram, centred.T @ target), dtype=np.float64)
    return weights, float(target.mean() - centre @ weights)


def fill(row: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """A centred row with each NaN replaced by what the rest implies, and the covariance of that guess.

    Filling with the mean would pull an aged pack's estimate back towards the training range.
    """
    known = np.isfinite(row)
    among_known = covariance[np.ix_(known, known)]
    gain = np.linalg.solve(among_known + JITTER * np.diag(np.diag(among_known)), covariance[known]).T
    doubt = (covariance - gain @ covariance[known]) * np.outer(~known, ~known)
    return np.where(known, row, gain @ row[known]), doubt


def covariance_with_gaps(table: Floats, rounds: int = 20) -> Floats:
    """The second moments of centred columns that hold NaN, by expectation maximisation."""
    filled = np.nan_to_num(table)
    covariance: Floats = filled.T @ filled / len(table)
    for _ in range(rounds):
        doubts = np.zeros_like(covariance)
        for index in np.flatnonzero(np.isnan(table).any(axis=1)):
            filled[index], doubt = fill(table[index], covariance)
            doubts += doubt
        covariance = (filled.T @ filled + doubts) / len(table)
    return covariance
