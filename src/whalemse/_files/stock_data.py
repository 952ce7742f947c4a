"""The catches and surveys that come with the package."""

import csv
import math
from pathlib import Path
from typing import NamedTuple

from whalemse._errors import InputError, suggestion

PACKAGED = Path(__file__).parent.parent / "_data"


class StockData(NamedTuple):
    title: str
    prefix: str  # of its files
    caveat: str = ""  # about its catches
    trial: str = ""  # of the catalogue, with its variants. Its tables are then by area.
    protected: str = ""  # the prefix of the surveys of a group within it
    areas: str = ""  # a sentence that spells out their codes

    accepted: bool = False  # Its surveys are those that the IWC accepts today, and not those of Annex E.
    methods: str = ""  # a sentence about those
    successor: str = ""  # the stock with today's surveys

    def file(self, what: str) -> Path:
        return PACKAGED / f"{self.prefix}{'accepted-' * (self.accepted and what == 'surveys')}{what}.csv"

    def credit(self, until: float = math.inf) -> str:
        """Of the accepted surveys up to a year."""
        rows = csv.DictReader(self.file("surveys").read_text("utf-8").splitlines())
        ids = ", ".join(f"{row['id']} ({row['year']})" for row in rows if int(row["year"]) <= until)
        credit = f"The estimates are those of category 1A in the IWC Secretariat's table of abundance estimates: {ids}."
        return f"{credit} {self.methods}".strip()


_SCANNED = "are a model's reading of a damaged scan. For advice, give the IWC's series."
_FIN_AREAS = (
    "The areas are eastern Canada (EC), West Greenland (WG), East Greenland (EG), West Iceland (WI), East Iceland "
    "with the Faroes (EI/F), Norway (N) and Spain (SP)."
)
_WEST_GREENLAND = {
    "bowhead": StockData(
        "West Greenland bowhead whales",
        "west-greenland/bowhead-",
        _SCANNED,
        methods="That of 2006 is from an aerial survey, and that of 2012 from genetic marks.",
    ),
    "humpback": StockData("West Greenland humpback whales", "west-greenland/humpback-", _SCANNED),
    "minke": StockData("West Greenland minke whales", "west-greenland/minke-"),
    "fin": StockData("West Greenland fin whales", "west-greenland/fin-"),
}
STOCKS = {
    **{f"west-greenland-{name}": data._replace(accepted=True) for name, data in _WEST_GREENLAND.items()},
    **{name: data._replace(successor=f"west-greenland-{name}") for name, data in _WEST_GREENLAND.items()},
    "gray": StockData("eastern North Pacific gray whales", "gray-whales/total-", protected="gray-whales/pcfg-hunt-"),
    "north-atlantic-fin": StockData(
        "North Atlantic fin whales", "north-atlantic-fin/", trial="north-atlantic-fin", areas=_FIN_AREAS
    ),
}


def packaged(stock: str) -> StockData:
    if stock.casefold() not in STOCKS:
        raise InputError(f'"{stock}" is not one of the stocks {", ".join(STOCKS)}.{suggestion(stock, STOCKS)}')
    return STOCKS[stock.casefold()]
