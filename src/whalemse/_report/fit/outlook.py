"""The answer of an assessment: the state of the stocks, and the chance of its aim against the catch."""

import numpy as np
from matplotlib.figure import Figure

from whalemse._design.outlook import AIMS, Outlook
from whalemse._report import drawing
from whalemse._report.page import Block, Chart, Section, Table, Text, counted

_POINTS = 25


def outlook_section(outlook: Outlook, answer: list[str], catches: list[float]) -> Section:
    """The first sentence of the `answer` is its headline."""
    years, several = counted(outlook.years, "year"), len(outlook.model.stocks) > 1
    rows = [
        [f"{row.catch:,g}", *([row.stock] if several else []), f"{row.increase:.1%}", f"{row.above_msyl:.1%}"]
        for row in outlook.risk(catches)
    ]
    header = ["Whales killed a year", *(["Stock"] if several else []), "Larger than now", "At or above MSYL"]
    meaning = (
        f"The share of the parameter sets in which the stock reaches each aim, after {years} of the catch. MSYL is "
        "the size at which it grows by the most whales a year. Sizes count the whales aged 1 or more, unless the "
        "trial's MSYL is that of the mature ones."
    )
    caption = (
        f"The chance of each aim after {years}, against the catch. The dotted line is the chance that was asked for."
    )
    blocks: list[Block] = [Text(answer[0], lead=True), *map(Text, answer[1:])]
    blocks += [
        Chart("risk", caption, lambda: _curves(outlook, max(catches))),
        Table(meaning, header, rows, labels=1 + several),
    ]
    return Section("The answer", blocks)


def _curves(outlook: Outlook, highest: float) -> Figure:
    catches = np.linspace(0, max(highest, 1.5 * (outlook.largest_catch or 0), 1.0), _POINTS)
    rows, stocks = outlook.risk(catches.tolist()), outlook.hunted
    figure, (panels,) = drawing.panels(1, 2, 2.2, drawing.procedure_legend(stocks) if len(stocks) > 1 else ())
    for axes, (aim, words) in zip(panels, AIMS.items(), strict=True):
        for number, stock in enumerate(stocks):
            axes.plot(
                catches, [100 * row.chance(aim) for row in rows if row.stock == stock], **drawing.line_style(number)
            )
        if aim == outlook.aim:
            axes.axhline(100 * outlook.chance, color="black", linewidth=0.8, linestyle="dotted")
            if outlook.largest_catch is not None:
                axes.plot(outlook.largest_catch, 100 * outlook.chance, "o", color="black", markersize=5)
        axes.set(title=f"The stock is {words}", xlabel="Whales killed a year", ylabel="Chance (%)", ylim=(-2, 103))
    return figure
