"""A small simulated utility, its right figures, and ways to make its files messy."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

FEEDERS = [f"{place} {number}" for place in ("Ash", "Elm", "Fir", "Oak") for number in (1, 2, 3)]
YEARS = [2020, 2021, 2022, 2023]
PRICE = 6000


@dataclass
class Utility:
    log: pd.DataFrame
    inventory: pd.DataFrame
    trims: pd.DataFrame
    weather: pd.DataFrame
    work: pd.DataFrame
    layout: set = field(default_factory=set)
    """The faults that only show once the tables are saved."""


def simulate(seed):
    rng, n = np.random.default_rng(seed), 480
    starts = pd.Timestamp("2020-01-01") + pd.to_timedelta(
        np.sort([60, *rng.integers(0, 1461 * 1440, n - 2), 1461 * 1440 - 400]), unit="min"
    )
    log = {
        "Feeder": rng.choice(FEEDERS, n),
        "Start": starts,
        "End": starts + pd.to_timedelta(rng.integers(20, 300, n), unit="min"),
        "Cause": rng.choice(["Tree", "Équipement", "Animal"], n),
        "Customers Out": rng.integers(5, 200, n),
    }
    miles = (8 + rng.choice(2000, 12, replace=False) / 100).round(2)
    inventory = {
        "Feeder": FEEDERS,
        "OH Miles": miles,
        "Customers": rng.integers(500, 999, 12),
        "Latitude": rng.uniform(44, 45, 12).round(4),
        "Longitude": rng.uniform(-123, -122, 12).round(4),
    }
    # Each feeder every third year, four a year, in spring to autumn.
    trims = [
        (name, pd.Timestamp(year, 3 + at // 3 * 2, rng.integers(15, 29)), round(PRICE * miles[at]))
        for at, name in enumerate(FEEDERS)
        for year in range(2015 + at % 3, 2024, 3)
    ]
    days = pd.date_range("2019-12-31", "2023-12-31")
    strikes = (rng.random(len(days)) < 0.08) * rng.integers(1, 30, len(days))
    weather = {"Date": days, "Lightning": strikes, "gust_mph": rng.integers(10, 40, len(days))}
    work = {
        "Feeder": rng.choice(FEEDERS, 20),
        "Completed": [pd.Timestamp(2019 + at % 5, 1 + at % 12, 20) for at in range(20)],
        "Work": ["Covered conductor", "Animal guards"] * 10,
        "Miles": rng.integers(10, 400, 20) / 100,
    }
    return Utility(
        pd.DataFrame(log),
        pd.DataFrame(inventory),
        pd.DataFrame(trims, columns=["Feeder", "Completed", "Cost"]),
        pd.DataFrame(weather),
        pd.DataFrame(work),
    )


def right_table(clean):
    rows = []
    for feeder, miles in zip(FEEDERS, clean.inventory["OH Miles"], strict=True):
        for year in YEARS:
            own = clean.log[(clean.log["Feeder"] == feeder) & (clean.log["Start"].dt.year == year)]
            minutes = (own["End"] - own["Start"]).dt.total_seconds() / 60
            trims = clean.trims["Completed"][clean.trims["Feeder"] == feeder]
            age = pd.Timestamp(year, 1, 1) - trims[trims.dt.year < year].max()
            strikes = clean.weather["Lightning"][clean.weather["Date"].dt.year == year]
            work = clean.work.query("Feeder == @feeder and Completed.dt.year < @year")
            guarded = work["Miles"][work["Work"] == "Animal guards"].sum()
            rows.append(
                {
                    "feeder": feeder,
                    "year": year,
                    "miles": miles,
                    "failures": len(own),
                    "years_since_trim": round(age.days / 365.25, 2),
                    "treated_animal_guards": round(min(guarded / miles, 1), 6),
                    "lightning_days": (strikes > 0).sum(),
                    "observed_customer_interruptions": own["Customers Out"].sum(),
                    "observed_customer_minutes": minutes @ own["Customers Out"],
                }
            )
    return pd.DataFrame(rows)


def right_budget(clean):
    """Any three years in a row trim each feeder once."""
    return float(f"{PRICE * clean.inventory['OH Miles'].sum() / 3:.2g}")


def planned_work(utility):
    planned = utility.log.iloc[::4].assign(**{"Customers Out": 7, "Outage Type": "Planned"})
    # With the same feeder and times, it would be the same outage.
    planned[["Start", "End"]] += pd.Timedelta(minutes=11)
    utility.log = pd.concat([utility.log.assign(**{"Outage Type": "Unplanned"}), planned])


def retired_feeder(utility):
    gone = {"Feeder": "Fir 7", "OH Miles": 3.5, "Retired Date": pd.Timestamp("2021-06-15")}
    utility.inventory = pd.concat([utility.inventory, utility.inventory.iloc[:1].assign(**gone)])
    utility.log = pd.concat(
        [utility.log, utility.log[utility.log["Start"] < "2021-05"][::15].assign(Feeder="Fir 7")]
    )


def lateral_miles(utility):
    laterals = (utility.inventory["OH Miles"] / 3).round(3)
    utility.inventory.insert(2, "Lateral Miles", laterals.to_numpy())


def editions(utility):
    dates = pd.to_datetime(["2020-06-30", "2020-12-31", "2022-12-31"])
    utility.inventory = pd.concat(utility.inventory.assign(**{"As Of": date}) for date in dates)


def billed_in_thirds(utility):
    utility.trims = pd.concat(
        utility.trims.assign(
            Completed=utility.trims["Completed"] - pd.Timedelta(weeks=weeks),
            Cost=utility.trims["Cost"] // 3,
        )
        for weeks in range(3)
    )


def cancelled_trims(utility):
    orders = utility.trims.iloc[::2]
    orders = orders.assign(Completed=orders["Completed"] - pd.Timedelta(days=400))
    utility.trims = pd.concat(
        [utility.trims.assign(Status="Done"), orders.assign(Status="Cancelled")]
    )


def trims_pasted_twice(utility):
    utility.trims = pd.concat([utility.trims, utility.trims])


def cancelled_work(utility):
    utility.work = pd.concat(
        [utility.work.assign(Status="Done"), utility.work[::3].assign(Status="Cancelled")]
    )


def work_pasted_twice(utility):
    utility.work = pd.concat([utility.work, utility.work])


def running_total(utility):
    utility.weather = utility.weather.assign(Lightning=utility.weather["Lightning"].cumsum())


def numbers_within_substations(utility):
    for name in ("log", "inventory", "trims", "work"):
        table = getattr(utility, name)
        parts = table["Feeder"].str.split(expand=True).to_numpy()
        setattr(utility, name, table.assign(Substation=parts[:, 0], Feeder=parts[:, 1]))


def _in_layout(name):
    return lambda utility: utility.layout.add(name)


# In the order in which they can be applied, with the code of the warning that each must give.
FAULTS = {
    "planned work": (planned_work, None),
    "retired feeder": (retired_feeder, None),
    "lateral miles": (lateral_miles, None),
    "editions": (editions, None),
    "billed in thirds": (billed_in_thirds, None),
    "cancelled trims": (cancelled_trims, None),
    "trims pasted twice": (trims_pasted_twice, None),
    "cancelled work": (cancelled_work, None),
    "work pasted twice": (work_pasted_twice, None),
    "running total": (running_total, None),
    "numbers within substations": (numbers_within_substations, None),
    "two trim files": (_in_layout("two trim files"), None),
    "stray date": (_in_layout("stray date"), None),
    "format row": (_in_layout("format row"), None),
    "a sheet a year": (_in_layout("a sheet a year"), None),
}


@dataclass(frozen=True)
class Form:
    """How a person saves a text file."""

    separator: str = ","
    encoding: str = "utf-8"
    dates: str = "%Y-%m-%d %H:%M"
    title: str = ""

    def save(self, table, path):
        decimal = "," if self.separator == ";" else "."
        table = table.map(
            lambda cell: cell.strftime(self.dates) if type(cell) is pd.Timestamp else cell
        )
        text = table.to_csv(index=False, sep=self.separator, decimal=decimal)
        path.write_bytes((self.title + text).encode(self.encoding))


def save(utility, folder, form):
    form.save(utility.inventory, folder / "inventory.csv")
    form.save(utility.weather, folder / "weather.csv")
    form.save(utility.work, folder / "work.csv")
    if "two trim files" in utility.layout:
        years = utility.trims["Completed"].dt.year
        form.save(utility.trims[years <= 2020], folder / "trims_a.csv")
        form.save(utility.trims[years >= 2020], folder / "trims_b.csv")
    else:
        form.save(utility.trims, folder / "trims.csv")

    log = utility.log.sort_values("Start", ignore_index=True)
    years = (
        log["Start"].dt.year if "a sheet a year" in utility.layout else pd.Series("Log", log.index)
    )
    parts = {str(name): _as_typed(rows, utility.layout) for name, rows in log.groupby(years)}
    if "a sheet a year" in utility.layout:
        with pd.ExcelWriter(folder / "outages.xlsx", engine="xlsxwriter") as book:
            for name, rows in parts.items():
                rows.to_excel(book, sheet_name=name, index=False)
    else:
        form.save(parts["Log"], folder / "outages.csv")


def _as_typed(log, layout):
    log = log.astype(object)
    if "stray date" in layout:
        log = pd.concat([log[:9], log[9:10].assign(Start="TBC"), log[9:]])
    if "format row" in layout:
        formats = dict.fromkeys(["Start", "End"], "Month Day, Year Hour:Minute")
        log = pd.concat([pd.DataFrame([formats]), log])[log.columns]
    return log
