"""The Catch Limit Algorithm by brute force (Aldrin et al. 2006, eqs. 1 to 6)."""

import numba
import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq
from scipy.special import expit, logsumexp


@numba.njit(error_model="numpy")
def project(pristine, productivity, catches):
    """Equation 1, by year and then by node. A stock that dies out stays at 0."""
    stock = np.empty((len(catches) + 1, len(pristine)))
    stock[0] = pristine
    for year, catch in enumerate(catches):
        for node in range(len(pristine)):
            now = stock[year, node]
            growth = 1.4184 * productivity * now * (1 - (now / pristine[node]) ** 2)
            stock[year + 1, node] = max(now - catch + growth, 0.0)
    return stock


def trajectories(productivity, depletions, catches):
    """The stocks that end at each depletion, by bisection on the pristine size."""
    low, high = np.full((2, len(depletions)), [[catches.max() / 2], [catches.sum() * 1e9]])
    for _ in range(58):
        middle = np.sqrt(low * high)
        too_small = project(middle, productivity, catches)[-1] < depletions * middle
        low, high = np.where(too_small, middle, low), np.where(too_small, high, middle)
    return project(high, productivity, catches)


def gauss(edges, points):
    nodes, weights = leggauss(points)
    starts, widths = edges[:-1, None], np.diff(edges)[:, None]
    return (starts + widths * (nodes + 1) / 2).ravel(), (widths * weights / 2).ravel()


def posterior(catches, survey_times, estimates, covariance, tuning, points=16, depletions=400, zeros=()):
    """For each productivity: the depletions, their internal limits, and the posterior mass up to each.

    `zeros` are the time and the multiplier of each survey that saw nothing.
    """
    get = tuning.get
    lowest, highest = get("productivity_min", 0.0), get("productivity_max", 0.05)
    shares, weights = gauss(np.array([0, 0.04, 0.2, 0.5, 1]), points)
    log_bias_range = np.log([max(get("bias_min", 0.0), 1e-5), get("bias_max", 1.6667)])
    log_biases, bias_weights = gauss(np.linspace(*log_bias_range, 20), 12)
    least, most = get("depletion_min", 0.0), get("depletion_max", 1.0)
    grid = least + (most - least) * expit(1.5 * np.sinh(np.linspace(-2.6, 3.1, depletions)))
    information = get("likelihood_power", 1 / 16) * np.linalg.inv(covariance)

    limits, log_densities = [], []
    for productivity in lowest + (highest - lowest) * shares:
        stock = trajectories(productivity, grid, catches)
        residuals = np.log(estimates)[:, None] - np.log(stock[np.maximum(survey_times, 0)])
        # Equation 2, multiplied out in β so that it is a table by depletion and bias.
        square, cross = (residuals * (information @ residuals)).sum(0), information.sum(0) @ residuals
        exponent = -0.5 * (square[:, None] - 2 * np.outer(cross, log_biases) + information.sum() * log_biases**2)
        for time, multiplier in zeros:
            exponent -= get("likelihood_power", 1 / 16) * np.outer(stock[time], np.exp(log_biases)) / multiplier
        log_densities.append(logsumexp(exponent + log_biases + np.log(bias_weights), axis=1))
        limits.append(tuning["gamma"] * productivity * (grid - get("protection_level", 0.54)) * stock[-1])
    masses = cumulative_trapezoid(np.exp(log_densities - np.max(log_densities)) * weights[:, None], grid, initial=0)
    return grid, np.array(limits), masses / masses[:, -1].sum()


def catch_limit(catches, survey_times, estimates, covariance, tuning, **accuracy):
    """The limit for the year after the last catch, before phase-out. Times count from the first of the catches."""
    catches = np.array(catches, dtype=float)
    if not catches.any():
        catches[-1] = 1.0
    _, limits, masses = posterior(catches, survey_times, estimates, covariance, tuning, **accuracy)
    # Below the protection level the formula is negative, and only its sign matters.
    limits = np.minimum.accumulate(limits[:, ::-1], axis=1)[:, ::-1]

    def excess(limit):
        return sum(np.interp(limit, row, mass) for row, mass in zip(limits, masses, strict=True)) - tuning["alpha"]

    return 0.0 if excess(0.0) >= 0 else brentq(excess, 0.0, limits.max())
