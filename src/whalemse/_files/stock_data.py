"""The catches and surveys that come with the package."""

from pathlib import Path

from whalemse._errors import InputError, suggestion

PACKAGED = Path(__file__).parent.parent / "_data"
STOCKS = ("bowhead", "humpback", "minke", "fin")


def packaged(stock: str, what: str) -> Path:
    if stock.casefold() not in STOCKS:
        raise InputError(f'"{stock}" is not one of the stocks {", ".join(STOCKS)}.{suggestion(stock, STOCKS)}')
    return PACKAGED / "west-greenland" / f"{stock.casefold()}-{what}.csv"
