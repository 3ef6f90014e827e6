"""A small simulated utility, its right figures, and ways to make its files messy."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

FEEDERS = [f"{place} {number}" for place in ("Ash", "Elm", "Fir", "Oak") for number in (1, 2, 3)]
YEARS = [2020, 2021, 2022, 2023]
PRICE = 6000
N_FAILURES = 480
PERSON = "Philippa Quill"


@dataclass
class Utility:
    log: pd.DataFrame
    inventory: pd.DataFrame
    trims: pd.DataFrame
    weather: pd.DataFrame
    work: pd.DataFrame
    rng: np.random.Generator
    lost: list = field(default_factory=list)
    """The labels of true failures in the log that can no longer be counted."""

    other_customers: int = 0
    """Those who are served, but by no feeder of the table."""

    layout: set = field(default_factory=set)
    """The faults that only show once the tables are saved."""


def simulate(seed):
    rng, n = np.random.default_rng(seed), N_FAILURES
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
        rng,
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


def right_indices(clean, other_customers):
    log, served = clean.log, clean.inventory["Customers"].sum() + other_customers
    minutes = (log["End"] - log["Start"]).dt.total_seconds() / 60
    sizes = pd.DataFrame({"saifi": log["Customers Out"], "saidi": log["Customers Out"] * minutes})
    return sizes.groupby(log["Start"].dt.year).sum() / served


def right_budget(clean):
    """Any three years in a row trim each feeder once."""
    return float(f"{PRICE * clean.inventory['OH Miles'].sum() / 3:.2g}")


def _one_of(utility, *choices):
    return choices[utility.rng.integers(len(choices))]


def _true_failures(utility):
    return utility.log[utility.log.index < N_FAILURES]


def _other_records(utility, n):
    """Return records that look like the true ones, at times and under labels of their own."""
    records = _true_failures(utility)[20:-20].sample(n, random_state=utility.rng)
    later = pd.Timedelta(minutes=int(utility.rng.integers(400, 9000)))
    records = records.assign(Start=records["Start"] + later, End=records["End"] + later)
    return records.set_axis(utility.log.index.max() + 1 + np.arange(n))


def _log(utility, records):
    utility.log = pd.concat([utility.log, records])


def _log_with_status(utility, *spellings):
    header, usual, other = _one_of(utility, *spellings)
    utility.log = utility.log.assign(**{header: usual})
    _log(utility, _other_records(utility, utility.rng.integers(5, 200)).assign(**{header: other}))


def _list_feeder(utility, cells):
    row = utility.inventory.iloc[:1].assign(**cells)
    utility.inventory = pd.concat([utility.inventory, row], ignore_index=True)


def _list_with_status(utility, name, *spellings):
    header, usual, other = _one_of(utility, *spellings)
    utility.inventory = utility.inventory.assign(**{header: usual})
    _list_feeder(utility, {"Feeder": name, "OH Miles": 41.5, "Customers": 700, header: other})


def _rescale(table, old, new, factor):
    return table.assign(**{old: (table[old] * factor).round(8)}).rename(columns={old: new})


def planned_work(utility):
    _log_with_status(
        utility,
        ("Outage Type", "Unplanned", "Planned"),
        ("Planned?", "N", "Y"),
        ("Category", "FORCED", "SCHEDULED"),
    )


def planned_copies(utility):
    """A ticket that was first entered as planned stays in the log, before the true one."""
    copies = _true_failures(utility)[5::9]
    copies = copies.set_axis(utility.log.index.max() + 1 + np.arange(len(copies)))
    utility.log = pd.concat([copies.assign(Nature="Planned"), utility.log.assign(Nature="Forced")])


def cancelled_outages(utility):
    _log_with_status(
        utility,
        ("Status", "Restored", "Cancelled"),
        ("ticket_state", "closed", "void"),
        ("IsCanceled", "false", "true"),
    )


def deleted_outages(utility):
    _log_with_status(
        utility, ("deleted_at", None, pd.Timestamp("2024-02-03 10:15")), ("is_deleted", 0, 1)
    )


def momentary_outages(utility):
    blinks = _other_records(utility, utility.rng.integers(5, 300))
    minutes = pd.to_timedelta(utility.rng.integers(1, 6, len(blinks)), unit="min")
    _log(utility, blinks.assign(End=blinks["Start"] + minutes))


def unknown_feeders(utility, share):
    lost = _true_failures(utility)[20:-20].sample(frac=share, random_state=utility.rng).index
    utility.log.loc[lost, "Feeder"] = utility.rng.choice(["Quarry 8", "Zinc 5"], len(lost))
    utility.lost += list(lost)


def steps(utility):
    """Restore some outages in two steps: one after the other, or side by side."""
    log = utility.log.assign(**{"Event ID": [f"E{label + 7000}" for label in utility.log.index]})
    split = log[log.index < N_FAILURES].sample(frac=0.3, random_state=utility.rng)
    if utility.rng.random() < 0.5:
        switched = split["Start"] + pd.Timedelta(minutes=10)
        parts = [split.assign(End=switched), split.assign(Start=switched)]
    else:
        parts = [split.assign(**{"Customers Out": n}) for n in (2, split["Customers Out"] - 2)]
    utility.log = pd.concat([log.drop(split.index), *parts])


def joined_to_crews(utility):
    log = utility.log.iloc[np.arange(len(utility.log)).repeat(_one_of(utility, 2, 3))]
    utility.log = log.assign(Crew=[f"Truck {row % 7}" for row in range(len(log))])


def log_pasted_twice(utility):
    _log(utility, utility.log[utility.log["Start"] > "2022-03"])


def callers(utility):
    people = utility.rng.integers(100, 999, len(utility.log))
    utility.log["Caller Name"] = [f"{PERSON} {number}" for number in people]
    utility.log["Phone"] = [f"555-{number}-0142" for number in people]
    utility.inventory["Engineer"] = [f"{PERSON} {'AB'[at % 2]}" for at in utility.inventory.index]


def underground_feeder(utility):
    spellings = ("Construction", "Overhead", "Underground"), ("OH/UG", "OH", "UG")
    _list_with_status(utility, "Bay 1", *spellings)
    utility.other_customers += 700
    utility.layout.add("lengths of all lines")


def proposed_feeder(utility):
    spellings = ("Status", "In Service", "Proposed"), ("Lifecycle", "Existing", "Future")
    _list_with_status(utility, "Bay 2", *spellings)


def inactive_feeder(utility):
    _list_with_status(utility, "Bay 3", ("Active", "Y", "N"), ("is_active", 1, 0))


def filler_for_a_place(utility):
    utility.inventory.loc[3, ["Latitude", "Longitude"]] = -999


def blank_customers(utility):
    utility.inventory.loc[[1, 4, 6, 9], "Customers"] = _one_of(utility, np.nan, -999)


def blank_miles(utility):
    length = utility.inventory.columns[1]
    utility.inventory.loc[[2, 7], length] = _one_of(utility, np.nan, -999)


def blank_miles_of_a_small_feeder(utility):
    _list_feeder(utility, {"Feeder": "Yew 4", "OH Miles": np.nan, "Customers": 0})
    _log(utility, _other_records(utility, 4).assign(Feeder="Yew 4", **{"Customers Out": 0}))


def near_miss_names(utility):
    names = utility.log["Feeder"]
    others = names.str.upper().str.replace(" ", _one_of(utility, "-", "_", "", "  "))
    utility.log["Feeder"] = np.where(utility.log["Start"].dt.year == 2021, others, names)


def durations(utility, *units):
    header, per_minute = _one_of(utility, *units)
    if "End" in utility.log:
        minutes = (utility.log["End"] - utility.log["Start"]).dt.total_seconds() / 60
        utility.log = _rescale(utility.log.assign(End=minutes), "End", header, per_minute)


def customer_seconds(utility, *headers):
    seconds = (utility.log["End"] - utility.log["Start"]).dt.total_seconds()
    utility.log = utility.log.drop(columns=["Customer Seconds", "CMI (s)"], errors="ignore")
    utility.log[_one_of(utility, *headers)] = seconds * utility.log["Customers Out"]


def lengths(utility, *units):
    header, per_mile = _one_of(utility, *units)
    if "OH Miles" in utility.inventory:
        utility.inventory = _rescale(utility.inventory, "OH Miles", header, per_mile)


def customers_in_thousands(utility):
    header = _one_of(utility, "Customers (000s)", "Customers (thousands)", "customers_k")
    is_filler = utility.inventory["Customers"] == -999
    utility.inventory = _rescale(
        utility.inventory, "Customers", header, np.where(is_filler, 1, 1e-3)
    )


def retired_feeder(utility):
    gone = {"Feeder": "Fir 7", "OH Miles": 3.5, "Retired Date": pd.Timestamp("2021-06-15")}
    _list_feeder(utility, gone)
    records = _other_records(utility, 30)
    _log(utility, records[records["Start"] < "2021-05"].assign(Feeder="Fir 7"))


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
    header, done, undone = _one_of(
        utility,
        ("Status", "Done", "Cancelled"),
        ("WO Status", "COMPLETE", "DEFERRED"),
        ("Stage", "Closed", "Postponed"),
    )
    orders = utility.trims.iloc[::2]
    orders = orders.assign(Completed=orders["Completed"] - pd.Timedelta(days=400))
    utility.trims = pd.concat(
        [utility.trims.assign(**{header: done}), orders.assign(**{header: undone})]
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


class Fault(NamedTuple):
    spoil: Callable
    stops: tuple = ()
    """The codes of the stops that it may cause. With none, the files settle it."""


# In the order in which they can be applied.
FAULTS = {
    "planned work": Fault(planned_work),
    "cancelled outages": Fault(cancelled_outages),
    "deleted outages": Fault(deleted_outages),
    "momentary outages": Fault(momentary_outages),
    "planned copies": Fault(planned_copies),
    "retired feeder": Fault(retired_feeder),
    "blank miles of a small feeder": Fault(blank_miles_of_a_small_feeder),
    "a few unknown feeders": Fault(partial(unknown_feeders, share=0.02)),
    "many unknown feeders": Fault(partial(unknown_feeders, share=0.15), ("unknown_feeder",)),
    "steps": Fault(steps),
    "customer seconds": Fault(
        lambda utility: customer_seconds(utility, "Customer Seconds", "CMI (s)")
    ),
    "seconds called minutes": Fault(
        lambda utility: customer_seconds(utility, "Customer Minutes", "CMI"), ("unit_unknown",)
    ),
    "joined to crews": Fault(joined_to_crews),
    "log pasted twice": Fault(log_pasted_twice),
    "hours or seconds": Fault(
        lambda utility: durations(utility, ("Duration (hrs)", 1 / 60), ("duration_sec", 60))
    ),
    "durations with no unit": Fault(
        lambda utility: durations(utility, ("Duration", 1 / 60), ("Duration", 60)),
        ("unit_unknown",),
    ),
    "underground feeder": Fault(underground_feeder),
    "proposed feeder": Fault(proposed_feeder),
    "inactive feeder": Fault(inactive_feeder),
    "callers": Fault(callers),
    "lateral miles": Fault(lateral_miles),
    "filler for a place": Fault(filler_for_a_place),
    "blank customers": Fault(blank_customers, ("customers_missing", "cells_set_aside")),
    "km or feet": Fault(
        lambda utility: lengths(utility, ("OH km", 1.609344), ("Overhead Length (ft)", 5280))
    ),
    "feet with no unit": Fault(
        lambda utility: lengths(utility, ("OH Length", 5280)), ("unit_unknown",)
    ),
    "blank miles": Fault(blank_miles, ("miles_missing", "cells_set_aside")),
    "customers in thousands": Fault(customers_in_thousands),
    "editions": Fault(editions),
    "billed in thirds": Fault(billed_in_thirds),
    "cancelled trims": Fault(cancelled_trims),
    "trims pasted twice": Fault(trims_pasted_twice),
    "cancelled work": Fault(cancelled_work),
    "work pasted twice": Fault(work_pasted_twice),
    "running total": Fault(running_total),
    "numbers within substations": Fault(numbers_within_substations),
    "near-miss names": Fault(near_miss_names),
    "two trim files": Fault(_in_layout("two trim files")),
    "stray date": Fault(_in_layout("stray date")),
    "format row": Fault(_in_layout("format row")),
    "a sheet a year": Fault(_in_layout("a sheet a year")),
}


def spoiled(seed, faults):
    utility = simulate(seed)
    for name, fault in FAULTS.items():
        if name in faults:
            fault.spoil(utility)
    return utility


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
    inventory = utility.inventory
    if "lengths of all lines" in utility.layout:
        inventory = inventory.rename(columns=lambda name: re.sub("^(OH|Overhead) ", "Line ", name))
    form.save(inventory, folder / "inventory.csv")
    form.save(utility.weather, folder / "weather.csv")
    form.save(utility.work, folder / "work.csv")
    if "two trim files" in utility.layout:
        years = utility.trims["Completed"].dt.year
        form.save(utility.trims[years <= 2020], folder / "trims_a.csv")
        form.save(utility.trims[years >= 2020], folder / "trims_b.csv")
    else:
        form.save(utility.trims, folder / "trims.csv")

    log = utility.log.sort_values("Start", ignore_index=True, kind="stable")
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
