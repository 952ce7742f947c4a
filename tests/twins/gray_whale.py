"""The halves of the Gray Whale SLA, for one replicate. Catches start in year 0; surveys are (year, estimate, cv)."""

import numpy as np
from scipy.optimize import brentq, minimize

Z, S = 2.39, 0.97


def production_half(catches, surveys, need):
    def path(stock, capacity, rate, removals):
        sizes = [stock]
        for catch in removals:
            sizes.append(max(sizes[-1] + rate * sizes[-1] * (1 - (sizes[-1] / capacity) ** Z) - catch, 1e-9))
        return sizes

    def cost(point):
        capacity, rate = np.exp(point[0]), 0.03 + 0.001 * point[1]
        sizes = path(0.255 * capacity, capacity, rate, catches)
        errors = [np.exp(-0.05 * (len(catches) - y)) * np.log(sizes[y] / estimate) / cv for y, estimate, cv in surveys]
        return point[1] ** 2 + np.square(errors).sum()

    start = min(([log_k, 0] for log_k in np.linspace(8, np.log(50_000), 30)), key=cost)
    point = minimize(
        cost,
        start,
        method="Nelder-Mead",
        bounds=[(6, np.log(50_000)), (-9, 9)],
        options={"xatol": 1e-6, "fatol": 1e-12},
    ).x
    capacity, rate = np.exp(point[0]), 0.03 + 0.001 * point[1]
    now = path(0.255 * capacity, capacity, rate, catches)[-1]

    def spare(catch):
        return path(now, capacity, rate, [catch] * 20)[-1] - min(0.6 * capacity, 1.2 * now)

    return max(need if spare(need) >= 0 else brentq(spare, 0, need), 0.85 * catches[-5])


def kalman_half(catches, surveys, need):
    msyr, msy = np.repeat(np.arange(1, 7) / 100, 174), np.tile(np.arange(100, 2177, 12.0), 6)
    capacity, resilience = msy / msyr, msyr * S / (1 - S) * (Z + 1) / Z

    def grown(stock, catch):
        return S * (stock - catch) + (1 - S) * stock * (1 + resilience * (1 - (stock / capacity) ** Z))

    stock, variance, weight = 0.25 * capacity, 0.0, 1.0
    for year, catch in enumerate(catches[:-1], 1):
        alive, later = stock > 1, grown(stock.clip(0), catch)
        gain = stock * (1 + (1 - S) * resilience * (1 - (Z + 1) * (stock.clip(0) / capacity) ** Z))
        stock, variance = later, np.where(alive, gain / np.where(alive, later, 1), 0) ** 2 * variance + 0.001
        for _, estimate, cv in (survey for survey in surveys if survey[0] == year):
            total, miss = variance + np.log(1 + cv**2 + 0.11**2), np.log(estimate / stock.clip(1))
            weight = weight * np.exp(-(miss**2) / total / 2) / np.sqrt(total)
            stock, variance = stock.clip(1) * np.exp(variance / total * miss), variance * (1 - variance / total)
    limits = [catches[-1]]
    for _ in range(5):
        stock = grown(stock.clip(0), limits[-1])
        stock[stock < 1] = 0
        depletion = stock / capacity
        low = 0.7 * (stock - 2000) / (0.3 * capacity - 2000).clip(1e-9)
        share = np.where(depletion < 0.3, low, np.interp(depletion, [0.3, 0.54, 0.6], [0.7, 0.8, 0.9]))
        surplus = (1 - S) / S * resilience * (1 - depletion**Z) * stock
        values = np.where(depletion > 0.6, 0.54 * msy, share * surplus * (stock > 2000))
        order = values.argsort(kind="stable")
        limits.append(np.interp(0.8, weight[order].cumsum() / weight.sum(), values[order]))
    mean, before = np.mean(limits[1:]), np.mean(catches[-5:])
    return need if mean > need else np.clip(mean, 0.8 * before, 1.2 * before)
