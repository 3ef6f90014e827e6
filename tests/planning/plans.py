"""A simulated table, and plans on it by a model that knows its formula."""

from functools import cache

import feeder_rbf
from scripts.make_sample import simulate
from tests.known_models import known_model

TABLE = simulate(120)
LATEST = TABLE.groupby("feeder").last()
FIRST, SECOND = LATEST.index[:2]


@cache
def true_model():
    return known_model(TABLE)


def plan_of(table=TABLE, model=None, **options):
    usual = {"budget": 200, "cost_per_mile": None if "costs" in options else 1, "years": 2}
    return feeder_rbf.plan(model or true_model(), table, **usual | options)


def notes_of(plan, level=None):
    """Return a plan's notes by code."""
    return {note.code: note for note in plan.notes if level in (None, note.level)}


def warnings_of(plan):
    return notes_of(plan, "warning")
