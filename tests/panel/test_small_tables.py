import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from feeder_rbf._errors import InputError
from feeder_rbf.forecasting.work.jobs import read_jobs
from feeder_rbf.panel.roles import Roles
from feeder_rbf.planning.side_tables import read_costs, read_limits, read_offers
from feeder_rbf.settings.kinds import amount
from feeder_rbf.settings.reading import Reading

ROLES = Roles("failures", ("soil",), "miles", "circuit", "fy", groups=("district",))
READERS = {
    "remedies": lambda source, reading: read_offers(source, reading)[0],
    "limits": lambda source, reading: read_limits(source, "fy", [2e6], reading),
    "costs": lambda source, reading: read_costs(source, "age", "fy", reading),
    "jobs": lambda source, reading: read_jobs(source, ROLES, reading, None),
}


@pytest.fixture
def read(tmp_path):
    def read(kind, text, **options):
        (tmp_path / "t.csv").write_text(text, options.get("encoding", "utf-8"))
        return READERS[kind](tmp_path / "t.csv", Reading.of(options))

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ('remedy,cost_per_mile,upkeep\na,1.5M,2%\nb,"$3,500",1.2k\n', {}),
        (
            'Remedy,Cost per mile,Upkeep,Engineer\'s notes\na,1500k,0.02,#REF!\nb,"3,500",1200,\n',
            {},
        ),
        ("remedy;cost_per_mile;upkeep\na;1,5M;2 %\nb;3.500;1.200\n", {}),
        ("remedy;cost_per_mile;upkeep\na;1.500k;2%\nb;3.500 €;1.200\n", {"decimal": "comma"}),
        ("remedy;cost_per_mile;upkeep\nЯ;1 500 000;30k\nb;3500;1200\n", {"encoding": "cp1251"}),
    ],
)
def test_every_spelling_gives_the_same_amounts(read, text, options):
    offers = read("remedies", text, **options)
    found = [(offer.cost_per_mile, offer.upkeep) for offer in offers]
    np.testing.assert_allclose(found, [(1.5e6, 30_000), (3500, 1200)])


@given(st.integers(2, 10**9), st.sampled_from(["{}", "{:,}", "${:,}", "{:,}k", "{}.5 million"]))
def test_a_cell_is_read_as_an_option_is(value, form):
    text = form.format(value % 10**6 + 2)
    limits = READERS["limits"](pd.DataFrame({"max_cost": [text, "7k", 30]}), Reading())
    assert limits.amounts["max_cost"].tolist() == [amount(text), 7000, 30]


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("remedies", "remedy,cost_per_mile,efect\na,5,0.4\n", "'efect'.*Did you mean 'effect'"),
        ("remedies", "remedy;cost_per_mile\na;40k\nb;3.500\n", "row 3.*decimal='comma'"),
        ("remedies", "remedy,cost_per_mile,effect\na,40k,0.4\nb,3.500,0.5\n", "row 3.*decimal="),
        ("remedies", "remedy,cost_per_mile,life\na,5,3k\n", "row 2, column 'life'"),
        ("remedies", "remedy,cost_per_mile,causes\na,5,#N/A\n", "row 2, column 'causes'"),
        ("limits", "district,max_cost,max_miles\nN,#REF!,9\n", "row 2, column 'max_cost'"),
        ("limits", "district,max_cost\n#VALUE!,5k\n", "row 2, column 'district'"),
        ("limits", "district,max_cost,max_miles\nN,5k,9\nS,?,9\n", "row 3, column 'max_cost'"),
        ("limits", "district,max_cost\nN,30%\n", "'max_cost': '30%'"),
        ("limits", "district,min_cost\nN,0.3\n", "'min_cost': '0.3'"),
        ("limits", "district,max_miles\nN,30%\n", "'max_miles': '30%'"),
        ("costs", "year,5,7\n2024,5k,#DIV/0!\n", "row 2, column '7'"),
        ("costs", "year,5,7\n2024,5k,TBD\n", "row 2, column '7'"),
        ("jobs", "feeder,year,miles_treated\nA,2024,1\n", "'miles_treated'"),
        ("jobs", "feeder,circuit,year\nA,B,2024\n", "'feeder' and 'circuit'"),
    ],
)
def test_nothing_is_passed_over(read, kind, text, message):
    with pytest.raises(InputError, match=message):
        read(kind, text)


def test_a_workbooks_error_is_no_blank(tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx", engine="xlsxwriter") as book:
        pd.DataFrame({"max_cost": [5000], "max_miles": 9}).to_excel(book, index=False)
        book.sheets["Sheet1"].write_formula("A2", "=1/0", None, "#DIV/0!")
    with pytest.raises(InputError, match="row 2, column 'max_cost'"):
        READERS["limits"](tmp_path / "t.xlsx", Reading())


def test_a_schedule_may_keep_what_a_plan_wrote_and_the_feeders_own_columns(read):
    header = "circuit,FY,district,cost,miles,failures_avoided,later_cost_avoided,Comment"
    jobs = read("jobs", f"{header}\nNA,2024,N,0.9M,1.250,3,-1,x\n007,2025,S,,,2,0,\n")
    assert (jobs.feeders.texts.tolist(), jobs.years.tolist()) == (["NA", "007"], [2024, 2025])
    np.testing.assert_array_equal([jobs.costs, jobs.miles], [[9e5, np.nan], [1.25, np.nan]])
