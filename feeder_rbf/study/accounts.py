"""What `init` did with each file, sheet and column."""

from collections.abc import Iterator, Sequence

from feeder_rbf._formatting import listing
from feeder_rbf._results import warning
from feeder_rbf.study import weather
from feeder_rbf.study.draft import Draft
from feeder_rbf.study.survey import Sheet

LOG, INVENTORY, TRIMS, WEATHER = "an outage log", "the inventory", "trim records", "weather"
WORK = "work records"
INVENTORY_AND_TRIMS = f"{INVENTORY}, with the last trims"
# The settings that name a sheet's columns. Every column of any other kind of sheet is read.
_KEYS = {
    LOG: ("outage_",),
    INVENTORY: ("inventory_", "features"),
    INVENTORY_AND_TRIMS: ("inventory_", "features", "trim_"),
    TRIMS: ("trim_",),
    WORK: ("work_",),
    WEATHER: ("weather_",),
}
_MOST_SHOWN = 100


def named_columns(draft: Draft, kind: str) -> set[str]:
    """Return the columns that the settings name in a sheet of some kind."""
    guesses = draft.steps["prepare"].items()
    values = [it.value for key, it in guesses if it.used and key.startswith(_KEYS.get(kind, ()))]
    items = (item for it in values for item in (it if isinstance(it, list | dict) else [it]))
    return {part for it in map(str, items) for part in (it, *it.split("+"))}


def describe_used(draft: Draft, used: dict[Sheet, str]) -> Iterator[str]:
    for sheet, kind in used.items():
        yield f"{sheet.title}: {kind}."
        if kind not in _KEYS:
            continue
        named = named_columns(draft, kind)
        spare = [
            it.name
            for it in sheet.fields
            if it.name not in named
            and it not in draft.consulted
            and not (kind == WEATHER and weather.is_read_unasked(sheet, it))
        ]
        if spare:
            yield f"{sheet.title}: columns not used: {listing(spare, _MOST_SHOWN)}."


def describe_unused(sheets: Sequence[Sheet], used: dict[Sheet, str]) -> Iterator[str]:
    """Warn of a whole file, and of a sheet that resembles one in use. Name the other sheets."""
    paths = {sheet.path for sheet in used}
    for sheet in sheets:
        if sheet.path not in paths:
            yield warning(f"Found no use for {sheet.path.name}.")
        if sheet not in used and sheet.file.sheet is not None:
            said = f"Found no use for {sheet.title}, whose columns are {listing(sheet.headers, 6)}."
            shared = (len(set(sheet.headers) & set(it.headers)) / len(it.headers) for it in used)
            yield warning(said) if max(shared) > 0.5 else said
