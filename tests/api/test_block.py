"""`limit` for a whole block, and on today's estimates."""

import math

import pytest

import whalemse

FIN = "limit interim --stock west-greenland-fin --year 2026 --need 19"
TODAY = 0.02 * 1376 * math.exp(-1.645 * 0.54)


def record(strikes, first=2014, blocks=None):
    rows = [
        f"{first + step},10,{whales}" + (f",{blocks[step]}" if blocks else "") for step, whales in enumerate(strikes)
    ]
    return "|".join(["year,limit,strikes" + ",block" * bool(blocks), *rows])


@pytest.mark.parametrize(
    ("species", "estimate", "cv", "latest"),
    [
        ("fin", 1376, 0.54, "NA-Fin-0059"),
        ("minke", 2415, 0.34, "NA-Mi-0085"),
        ("humpback", 1041, 0.47, "NA-Hbk-0042"),
        ("bowhead", 888, 0.46, "NA-Bow-0005"),
    ],
)
def test_the_accepted_estimates_come_with_their_credit(species, estimate, cv, latest, cli):
    answer = cli(f"limit interim --stock west-greenland-{species} --year 2026 --format json")
    assert (answer.json["limit"], answer.err) == (pytest.approx(0.02 * estimate * math.exp(-1.645 * cv)), "")
    credit, disclaimer = answer.json["remarks"]
    assert latest in credit and "IWC Secretariat" in credit and "not the IWC's advice" in disclaimer
    assert ("genetic marks" in credit) == (species == "bowhead")


def test_the_short_names_keep_their_data_and_point_to_the_new_ones(cli):
    old, late = (cli(f"limit interim --stock fin --need 19 --format json --year {year}") for year in (2015, 2026))
    assert (old.json["limit"], old.err, late.json["limit"]) == (19, "", 19)
    assert "give --stock west-greenland-fin" in late.err


def test_a_block_has_its_total_and_the_year_of_its_survey(cli):
    found = cli(f"{FIN} --block 6 --format json").json
    assert (found["block_limit"], found["survey_due"]) == (pytest.approx(6 * TODAY), 2034)
    assert [row["year"] for row in found["block_years"]] == list(range(2026, 2032))
    assert "open in only 3 of these 6 years" in cli(f"{FIN} --block 6 --year 2035").out


@pytest.mark.filterwarnings("ignore::whalemse.DataWarning")
@pytest.mark.parametrize(("rule", "stock"), [("cla", "humpback"), ("cla,areas=V1", "north-atlantic-fin")])
def test_the_cla_phases_out_within_a_block(rule, stock):
    advice = whalemse.limit(rule, stock=stock, year=2014, block=5, bycatch=0.5 * (stock == "humpback"))
    limits = [row["limit"] for row in advice.block["block_years"]]
    assert advice.block["survey_due"] == advice.block["latest_survey"] + 8
    assert limits[0] == advice.limit > limits[-1]
    if stock == "humpback":  # Its survey is of 2007.
        assert limits == pytest.approx([(advice.limit + 0.5) * left - 0.5 for left in (1, 1, 0.8, 0.6, 0.4)])


@pytest.mark.parametrize(("blocks", "balance", "lapsing"), [(0, 0, 0), (1, 3, 3), (2, 25, 22), (3, 25, 0)])
def test_the_balance_of_unused_strikes(blocks, balance, lapsing, cli, table):
    path = table(record([6] * 6 + [9] * 3 + [10, 10, 10 + 2 * bool(blocks)]))
    found = cli(f"{FIN} --block 6 --carryover blocks={blocks},most=0.25 --format json --earlier", path).json
    assert (found["balance"], found["lapsing"]) == (balance, lapsing)
    assert found["block_years"][0]["most"] == pytest.approx(TODAY + min(balance, TODAY / 4))
    assert found["block_most"] == pytest.approx(6 * TODAY + min(balance, 6 * TODAY / 4))


def test_the_table_can_name_blocks_of_other_lengths(cli, table):
    line = f"{FIN} --block 6 --carryover blocks=1,most=0.5 --format json --earlier"
    named = cli(line, table(record([9] * 13, 2013, ["a"] * 6 + ["b"] * 7)))
    guessed = cli(line, table(record([9] * 13, 2013)))
    assert (named.json["balance"], named.err, guessed.json["balance"]) == (7, "", 6)
    assert "blocks are taken to have 6 years" in guessed.err


def test_a_rule_sees_the_earlier_limits_and_the_page_has_the_block(tmp_path):
    earlier = {"year": [2025, 2024], "limit": [8, 7], "strikes": [0, 0]}
    options = {"block": 2, "carryover": {"blocks": 1.0, "most": 1}, "report": tmp_path / "advice.html"}
    advice = whalemse.limit(lambda seen: seen.limits[-1], year=2026, earlier=earlier, **options)
    assert advice.limit == 8 and "at most 31.00 may be struck" in options["report"].read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "rows", "words"),
    [
        ("--block 6 --carryover blocks=1,most=0.5", record([8, 13], 2024), ("row 3", "10 and 2 that could")),
        ("--block 6 --carryover blocks=1,most=0.1", record([0, 12], 2024), ("row 3", "10 and 1 that could")),
        ("--block 6", record([0, 11], 2024), ("row 3", "give --carryover")),
        ("--block 6 --carryover blocks=1,most=-0.5", record([1], 2025), ("--carryover", '"most"', "0")),
        ("--block 6 --carryover blocks=1", record([1], 2025), ('"most" is missing',)),
        ("--block 6 --carryover blocks=1,most=1", record([1, 1], 2023), ("no row for 2025",)),
        ("--block 6 --carryover blocks=1,most=1", record([1, -1], 2024), ("row 3", "negative")),
        ("--block 6 --carryover blocks=1,most=1", record([1] * 3, 2023, "aba"), ("row 4", "comes again")),
        ("--carryover blocks=1,most=1", record([1], 2025), ("Give --block",)),
        ("--block 0", record([1], 2025), ("from 1 to 100",)),
    ],
)
def test_bad_input_is_refused(options, rows, words, cli, table):
    cli(f"{FIN} {options} --earlier", table(rows)).assert_refused(*words)
