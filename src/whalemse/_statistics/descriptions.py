"""What each statistic is, by the trials that have it."""

from whalemse._statistics import catch, conservation, manres, need, recovery

DESCRIPTIONS = {
    "rmp": {**conservation.DEPLETION, **catch.DESCRIPTIONS, **manres.DESCRIPTIONS},
    "conditioned": {**conservation.RISK, **need.DESCRIPTIONS, **conservation.OF_MATURE_FEMALES, **conservation.SAFETY},
    "recovery": recovery.DESCRIPTIONS,
    "mixed": {
        **{f"{name}_weight": f"{name} of all species together, by weight" for name in need.BY_WEIGHT},
        "SPECIES:average_catch": "A species' strikes a year",
        "SPECIES:D1": "And so on: each statistic of a conditioned trial, with the need that the species was given",
    },
    "several stocks or hunts": {
        "STOCK:final_depletion": "And lowest_depletion; with a need in the trial, D1 and its kin; with a goal, delay",
        "STOCK:lowest_ratio": f"With a test of acceptability. {conservation.RATIO['lowest_ratio']}",
        "HUNT:average_catch": "Whales a year; of a judged hunt, in the first and the last ten years too",
        "HUNT:landed": "And struck_and_lost, and STOCK_killed for its protected stock: whales a year, in a season",
        "HUNT:aav": "Of a hunt without a need",
        "HUNT:N9": "And its kin, of a hunt with a need",
    },
}
