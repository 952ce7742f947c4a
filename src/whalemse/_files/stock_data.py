"""The catches and surveys that come with the package."""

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

    def file(self, what: str) -> Path:
        return PACKAGED / f"{self.prefix}{what}.csv"


_SCANNED = "are a model's reading of a damaged scan. For advice, give the IWC's series."
_FIN_AREAS = (
    "The areas are eastern Canada (EC), West Greenland (WG), East Greenland (EG), West Iceland (WI), East Iceland "
    "with the Faroes (EI/F), Norway (N) and Spain (SP)."
)
STOCKS = {
    "bowhead": StockData("West Greenland bowhead whales", "west-greenland/bowhead-", _SCANNED),
    "humpback": StockData("West Greenland humpback whales", "west-greenland/humpback-", _SCANNED),
    "minke": StockData("West Greenland minke whales", "west-greenland/minke-"),
    "fin": StockData("West Greenland fin whales", "west-greenland/fin-"),
    "gray": StockData("eastern North Pacific gray whales", "gray-whales/total-", protected="gray-whales/pcfg-hunt-"),
    "north-atlantic-fin": StockData(
        "North Atlantic fin whales", "north-atlantic-fin/", trial="north-atlantic-fin", areas=_FIN_AREAS
    ),
}


def packaged(stock: str) -> StockData:
    if stock.casefold() not in STOCKS:
        raise InputError(f'"{stock}" is not one of the stocks {", ".join(STOCKS)}.{suggestion(stock, STOCKS)}')
    return STOCKS[stock.casefold()]
