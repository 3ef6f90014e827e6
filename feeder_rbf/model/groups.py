"""What feeders share by belonging to a substation, a district or any other group."""

from dataclasses import dataclass, field

import numpy as np

from feeder_rbf.model.saved_types import DistinctNames
from feeder_rbf.panel.panel import Panel
from feeder_rbf.panel.values import Labels
from feeder_rbf.rbf.plain_data import Positions, Positives


@dataclass(frozen=True)
class Group:
    name: str  # of the column
    labels: DistinctNames
    effects: Positives  # a multiplier for each label
    homes: Positions  # each known feeder's latest label, as a position, or -1


@dataclass(frozen=True)
class Groups:
    columns: tuple[Group, ...] = ()
    feeders: DistinctNames = field(default=(), repr=False)

    def labels(self, panel: Panel) -> dict[str, Labels]:
        """Return each row's groups among those that training met.

        Where the table does not give a known feeder's group, it is the one that it had then.
        """
        found = {}
        for group in self.columns:
            given = panel.groups.get(group.name, Labels(np.full(len(panel), -1), ()))
            places = given.positions_in(group.labels)
            if (given.codes < 0).any():
                homes = np.append(group.homes, -1)[panel.feeders.positions_in(self.feeders)]
                places = np.where(given.codes < 0, homes, places)
            found[group.name] = Labels(places, group.labels)
        return found

    def effects(self, panel: Panel) -> dict[str, np.ndarray]:
        """Return each column's multiplier for each row. It is 1 for a label that is new."""
        labels = self.labels(panel)
        return {
            group.name: np.append(group.effects, 1)[labels[group.name].codes]
            for group in self.columns
        }

    def factors(self, panel: Panel) -> np.ndarray:
        return np.prod([np.ones(len(panel)), *self.effects(panel).values()], axis=0)


def groups_of(panel: Panel, effects: list[np.ndarray]) -> Groups:
    """Name the effects that were fitted to the codes of each of the panel's groups."""
    order = np.argsort(panel.periods, kind="stable")
    feeders, columns = panel.feeders.codes[order], []
    for (name, labels), fitted in zip(panel.groups.items(), effects, strict=True):
        homes, codes = np.full(len(panel.feeders.names), -1), labels.codes[order]
        both = (feeders >= 0) & (codes >= 0)
        homes[feeders[both]] = codes[both]
        known = labels.names[: len(fitted)]
        columns.append(Group(name, known, fitted[: len(known)], homes))
    return Groups(tuple(columns), panel.feeders.names if columns else ())
