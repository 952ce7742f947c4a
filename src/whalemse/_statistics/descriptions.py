"""What each statistic is, by the trials that have it."""

from whalemse._statistics import catch, conservation, manres, need, recovery

DESCRIPTIONS = {
    "rmp": {**conservation.DEPLETION, **catch.DESCRIPTIONS, **manres.DESCRIPTIONS},
    "conditioned": {**conservation.RISK, **need.DESCRIPTIONS, **conservation.OF_MATURE_FEMALES, **conservation.SAFETY},
    "recovery": recovery.DESCRIPTIONS,
    "mixed": {
        **{
            f"{name}_weight": f"{need.DESCRIPTIONS[name]}. All species count together, by weight"
            for name in need.BY_WEIGHT
        },
        "SPECIES:average_catch": "The mean strikes on one species, in whales a year",
        "SPECIES:D1": "One species' final size, as a share of its K. Each species has all the statistics of a "
        "conditioned trial in this way, with the need that it was given",
    },
    "several stocks or hunts": {
        "STOCK:final_depletion": "One stock's mature whales at the end of the period, as a share of their K. A "
        "stock also has lowest_depletion; with a need in the trial, D1 and the like; "
        "and with a recovery goal, its delay",
        "STOCK:lowest_ratio": f"{conservation.RATIO['lowest_ratio']}, in a trial with a test of acceptability",
        "HUNT:average_catch": "One hunt's mean catch, in whales a year. A hunt whose acceptability is judged has it "
        "for the first and the last ten years too",
        "HUNT:landed": "The whales landed a year, for a hunt with a season. Such a hunt also has "
        "struck_and_lost, and STOCK_killed for its protected stock, both in whales a year",
        "HUNT:aav": "The mean change in one hunt's catch from one year to the next, as a share of its mean "
        "catch, for a hunt without a need",
        "HUNT:N9": "One hunt's strikes as a share of its need, averaged over the years, for a hunt with a "
        "need. Such a hunt also has the other statistics of need, N1 to N12",
    },
}
