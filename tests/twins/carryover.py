"""Carryover with a queue of the strikes that were saved, each with its block."""


def strikes(limits, block_of_year, use, blocks, most):
    saved, found = [], []
    for year, (limit, block) in enumerate(zip(limits, block_of_year, strict=True)):
        saved = [entry for entry in saved if block - entry[0] <= blocks]
        struck = min(use[year % len(use)] * limit, limit + min(most * limit, sum(whales for _, whales in saved)))
        owed = struck - limit
        for entry in saved if owed > 0 else ():
            drawn = min(entry[1], owed)
            entry[1], owed = entry[1] - drawn, owed - drawn
        if struck < limit:
            saved.append([block, limit - struck])
        found.append(struck)
    return found
