"""Generate the simulated raw files in data/raw. No row describes a real feeder or station.

Run it as `python -m scripts.make_raw_sample`. The files have a utility's usual blemishes on
purpose: a title, a totals row, American dates, duplicates, restoration steps and a misspelt name.
"""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parents[1] / "data" / "raw"
DAYS = pd.date_range("2016-01-01", "2023-12-31")
N_SUBSTATIONS = 40
FEEDERS_A_SUBSTATION = 4
N_UNDERGROUND = 4

# Each station's usual gust in mph, and its chance of thunder on a summer day.
_STATIONS = {"SIM-COAST": (23.0, 0.09), "SIM-HILLS": (20.5, 0.24)}
# Each district's station, middle, usual trees a mile, and price of trimming a mile.
_DISTRICTS = {
    "Coast": ("SIM-COAST", (44.2, -69.2), 60, 4600),
    "Valley": ("SIM-HILLS", (44.5, -69.75), 85, 5000),
    "Hills": ("SIM-HILLS", (44.85, -70.25), 125, 6100),
}
# For each kind of work: a treated mile's failures over an untreated one's, by cause.
TRUE_EFFECTS = {
    "Covered conductor": {"Vegetation": 0.4, "Lightning": 0.7},
    "Hazard-tree removal": {"Vegetation": 0.65},
    "Animal guards": {"Animal": 0.3},
    "Underground": dict.fromkeys(
        ["Vegetation", "Equipment", "Lightning", "Animal", "Unknown"], 0.1
    ),
}
# Its jobs a year, and the least and most of a feeder's untreated miles that one takes.
_PROGRAMMES = {
    "Covered conductor": (8, 0.3, 0.9),
    "Hazard-tree removal": (9, 0.5, 1.0),
    "Animal guards": (10, 0.6, 1.0),
    "Underground": (2, 0.05, 0.25),
}
# Too little is buried for the records to tell its effect, so the table assumes one.
_REMEDIES = """\
remedy,cost_per_mile,life,causes,effect,effect_lower,effect_upper
covered_conductor,35000,40,"trees,weather",,,
hazard_tree_removal,8000,10,trees,,,
animal_guards,3500,20,animals,,,
underground,600000,40,,0.1,0.05,0.2
"""


def rates_by_cause(trees: float, age: float, wind: float, thunder: float) -> dict[str, float]:
    """Return a typical feeder's failures a mile a year. Trimming acts on vegetation alone."""
    regrowth = 0.45 + age**2 / (age**2 + 3.5**2)
    return {
        "Vegetation": 0.13 * (trees / 100) ** 1.1 * regrowth * (0.5 + wind / 45),
        "Equipment": 0.04 + 0.0003 * wind,
        "Lightning": 0.0009 * thunder,
        "Animal": 0.02,
        "Unknown": 0.01,
    }


def simulate(seed: int = 2005) -> dict[str, str]:
    """Return the text of each file."""
    rng = np.random.default_rng(seed)
    inventory, weather = _inventory(rng), _weather(rng)
    trims = _trims(inventory, rng)
    failures = _failures(inventory, weather, trims, rng)
    work, failures = _work(failures, inventory, np.random.default_rng([seed, 1]))
    outages = _log(failures, inventory, rng)
    title = "SIMULATED feeder inventory: no row describes a real feeder\n\n"
    total = f"Total,{inventory['OH Miles'].sum():.2f},,{inventory['Customers'].sum()},,,,,\n"
    return {
        "inventory.csv": title + _csv(inventory) + total,
        "outages.csv": _csv(outages, "%m/%d/%Y %H:%M"),
        "trims.csv": _csv(trims),
        "work.csv": _csv(work),
        "remedies.csv": _REMEDIES,
        "weather.csv": _csv(weather),
    }


def _csv(table: pd.DataFrame, dates: str = "%Y-%m-%d") -> str:
    return table.to_csv(index=False, date_format=dates, lineterminator="\n")


def _inventory(rng: np.random.Generator) -> pd.DataFrame:
    rows = []
    for number, district in enumerate(np.sort(rng.choice(list(_DISTRICTS), N_SUBSTATIONS)), 1):
        station, middle, trees, _ = _DISTRICTS[district]
        yard = rng.normal(middle, (0.13, 0.2))
        for _ in range(FEEDERS_A_SUBSTATION):
            latitude, longitude = rng.normal(yard, (0.035, 0.05)).round(4)
            rows.append(
                {
                    "Feeder": f"SIM-{district.upper()}-{len(rows) + 1:02d}",
                    "OH Miles": round(rng.lognormal(2.7, 0.6), 2),
                    "tree_density": round(rng.gamma(6, trees / 6)),
                    "Customers": rng.integers(400, 2400),
                    "Station": station,
                    "District": district,
                    "Substation": f"SIM-SUB-{number:02d}",
                    "Latitude": latitude,
                    "Longitude": longitude,
                }
            )
    inventory = pd.DataFrame(rows)
    inventory.loc[rng.choice(len(rows), N_UNDERGROUND, replace=False), "OH Miles"] = 0
    return inventory


def _weather(rng: np.random.Generator) -> pd.DataFrame:
    summer = np.sin(np.pi * DAYS.day_of_year.to_numpy() / 366) ** 2
    year = DAYS.year.to_numpy() - DAYS.year[0]
    storms = rng.normal(0, 0.25, len(DAYS)) + rng.normal(0, 0.04, year.max() + 1)[year]
    parts = []
    for station, (gust, thunder) in _STATIONS.items():
        gusts = gust * np.exp(storms + rng.normal(0, 0.17, len(DAYS)))
        thundered = rng.random(len(DAYS)) < thunder * summer
        columns = {"thunder": thundered.astype(int), "gust_mph": gusts.round().astype(int)}
        parts.append(pd.DataFrame({"station": station, "date": DAYS, **columns}))
    return pd.concat(parts, ignore_index=True)


def _trims(inventory: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    rows = []
    overhead = inventory[inventory["OH Miles"] > 0]
    for feeder, miles, district in overhead[["Feeder", "OH Miles", "District"]].to_numpy():
        day = DAYS[0] - pd.Timedelta(days=int(rng.integers(30, 2000)))
        while day <= DAYS[-1]:
            price = _DISTRICTS[district][-1] * rng.lognormal(0, 0.1)
            rows.append((feeder, day, int(round(miles * price, -1))))
            day += pd.Timedelta(days=int(rng.integers(1400, 2700)))
    return pd.DataFrame(rows, columns=["Feeder", "Completed", "Cost"])


def _failures(
    inventory: pd.DataFrame, weather: pd.DataFrame, trims: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    """Draw each feeder-year's failures by cause. Trees fall mostly on windy days."""
    rows = []
    years = dict(list(weather.groupby(["station", weather["date"].dt.year])))
    yards = {name: rng.gamma(20, 1 / 20) for name in inventory["Substation"].unique()}
    for feeder in inventory[inventory["OH Miles"] > 0].to_dict("records"):
        size = feeder["OH Miles"] * yards[feeder["Substation"]] * rng.gamma(14, 1 / 14)
        trimmed = trims["Completed"][trims["Feeder"] == feeder["Feeder"]]
        for year in DAYS.year.unique():
            days, new_year = years[feeder["Station"], year], pd.Timestamp(year, 1, 1)
            gusts, thunder = days["gust_mph"].to_numpy(), days["thunder"].to_numpy()
            age = (new_year - trimmed[trimmed < new_year].max()).days / 365.25
            wind = ((gusts[gusts >= 35] / 35) ** 2).sum()
            odds = {"Vegetation": 1 + (np.minimum(gusts, 58) / 36) ** 8, "Lightning": thunder}
            for cause, rate in rates_by_cause(
                feeder["tree_density"], age, wind, thunder.sum()
            ).items():
                weights = odds.get(cause, np.ones(len(days)))
                chosen = rng.choice(len(days), rng.poisson(rate * size), p=weights / weights.sum())
                rows += [
                    (feeder["Feeder"], days["date"].iloc[at], gusts[at], cause) for at in chosen
                ]
    return pd.DataFrame(rows, columns=["Circuit", "day", "gust", "Cause"])


def _work(
    failures: pd.DataFrame, inventory: pd.DataFrame, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Treat mostly the worst feeders late in each year. Return the jobs, and the failures left."""
    miles = inventory.set_index("Feeder")["OH Miles"].loc[lambda length: length > 0]
    shares, rows = pd.DataFrame(0.0, miles.index, list(TRUE_EFFECTS)), []
    years, happens = failures["day"].dt.year, np.ones(len(failures), dtype=bool)
    for year in DAYS.year.unique():
        for kind, effects in TRUE_EFFECTS.items():
            spared = failures["Circuit"].map(shares[kind]) * (1 - failures["Cause"].map(effects))
            happens &= ~((years == year) & (rng.random(len(failures)) < spared)).to_numpy()
        recent = failures[happens & years.between(year - 2, year)]
        for kind, (n_jobs, least, most) in _PROGRAMMES.items() if year > DAYS.year[0] else ():
            counts = recent["Circuit"][recent["Cause"].isin(TRUE_EFFECTS[kind])].value_counts()
            rates = (counts.reindex(miles.index, fill_value=0) + 0.5) / (miles + 5)
            odds = (rates * (1 - shares[kind])) ** 3
            for feeder in rng.choice(miles.index, n_jobs, replace=False, p=odds / odds.sum()):
                left = miles[feeder] * (1 - shares.loc[feeder, kind])
                done = np.floor(100 * left * rng.uniform(least, most)) / 100
                day = pd.Timestamp(year, 12, 20) - pd.Timedelta(days=int(rng.integers(80)))
                status = "Cancelled" if rng.random() < 0.03 else "Complete"
                shares.loc[feeder, kind] += (status == "Complete") * done / miles[feeder]
                rows.append((feeder, day, kind, done, status))
    work = pd.DataFrame(rows, columns=["Feeder", "Completed", "Work", "Miles", "Status"])
    return work.sort_values("Completed", kind="stable"), failures[happens]


def _log(failures: pd.DataFrame, inventory: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    n = len(failures)
    repairs = 10 + rng.gamma(3, 30, n) * np.maximum(failures["gust"] / 35, 1) ** 2
    sustained = failures.assign(minutes=repairs)
    momentary = sustained.sample(n // 10, random_state=rng).assign(minutes=2, Cause="Unknown")
    planned = sustained.sample(n // 20, random_state=rng).assign(Cause="Planned")
    planned["day"] = rng.choice(DAYS, len(planned))
    log = pd.concat([sustained, momentary, planned], ignore_index=True)
    log["Time Off"] = log["day"] + pd.to_timedelta(rng.integers(1440, size=len(log)), "min")
    served = log["Circuit"].map(inventory.set_index("Feeder")["Customers"])
    log["Customers Out"] = np.ceil(served * rng.beta(2, 16, len(log))).astype(int)
    log = log.sort_values("Time Off", kind="stable", ignore_index=True)
    log["Event"] = [f"SIM{number:05d}" for number in range(1, len(log) + 1)]

    log.loc[rng.choice(len(log), 25, replace=False), "Circuit"] = log["Circuit"].str.lower()
    log.loc[rng.choice(len(log), 3, replace=False), "Circuit"] = "SIM-HILS-81"
    steps = log[log["minutes"] > 200].sample(40, random_state=rng)
    steps = steps.assign(minutes=1.8 * steps["minutes"])
    steps["Customers Out"] = steps["Customers Out"] // 4 + 1
    log = pd.concat([log, steps, log.sample(6, random_state=rng)]).sort_index(kind="stable")
    log["Time On"] = log["Time Off"] + pd.to_timedelta(log["minutes"].round(), "min")
    return log[["Event", "Circuit", "Time Off", "Time On", "Cause", "Customers Out"]]


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    for name, text in simulate().items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="")


if __name__ == "__main__":
    main()
