"""Rates, kappa and limits of agreement, with their 95% intervals. What cannot be worked out is None."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy import stats

NORMAL_95 = 1.96  # standard deviations that hold 95% of a normal distribution

Interval = tuple[float, float]


@dataclass(frozen=True)
class Estimate:
    value: float | None = None
    interval: Interval | None = None


@dataclass(frozen=True)
class Limits:
    """Of agreement (Bland and Altman 1986)."""

    bias: Estimate
    lower: float | None = None
    upper: float | None = None


def rate(count: int, total: int) -> Estimate:
    """With the interval of Wilson (1927), which stays true near 0% and 100%."""
    if not total:
        return Estimate()
    low, high = stats.binomtest(count, total).proportion_ci(method="wilson")
    return Estimate(count / total, (float(low), float(high)))


def kappa(pairs: Sequence[tuple[bool, bool]]) -> Estimate:
    """Cohen's (1960), with the large-sample interval of Fleiss, Cohen and Everitt (1969)."""
    if len({answer for both in pairs for answer in both}) < 2:  # chance alone would agree on every row
        return Estimate()
    shares = np.array([[pairs.count((ours, theirs)) for theirs in (False, True)] for ours in (False, True)]) / len(
        pairs
    )
    ours, theirs = shares.sum(axis=1), shares.sum(axis=0)
    by_chance = float(ours @ theirs)
    value = (float(np.trace(shares)) - by_chance) / (1 - by_chance)
    influence = np.eye(2) - (theirs[:, None] + ours[None, :]) * (1 - value)
    variance = float((shares * influence**2).sum() - (shares * influence).sum() ** 2)
    reach = NORMAL_95 * sqrt(max(variance, 0) / len(pairs)) / (1 - by_chance)
    return Estimate(value, (max(value - reach, -1), min(value + reach, 1)))


def limits(differences: Sequence[float]) -> Limits:
    count = len(differences)
    if count < 2:
        return Limits(Estimate(differences[0] if count else None))
    bias, deviation = float(np.mean(differences)), float(np.std(differences, ddof=1))
    reach = float(stats.t.ppf(0.975, count - 1)) * deviation / sqrt(count)
    return Limits(
        Estimate(bias, (bias - reach, bias + reach)), bias - NORMAL_95 * deviation, bias + NORMAL_95 * deviation
    )
