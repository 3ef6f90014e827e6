"""Why a feeder of the inventory has no forecast."""

import numpy as np

from feeder_rbf.records.preparing import Prepared


def feeders_set_aside(prepared: Prepared) -> dict[str, str]:
    """Give the reason for each feeder that has no row in the table."""
    inventory, kept = prepared._inventory, set(prepared.table["feeder"])
    entries, reasons = inventory.entries, {}
    miles = entries.groupby("feeder")["miles"].max() if "miles" in entries else {}
    for at, name in enumerate(inventory.feeders):
        if name in kept:
            continue
        if at in inventory.renamed:
            reasons[name] = f"it is now named {inventory.feeders[inventory.renamed[at]]}"
        elif not np.isnat(inventory.retired[at]):
            reasons[name] = "it is retired"
        elif np.isnan(length := miles.get(at, 1)):
            reasons[name] = "the inventory gives no length for it"
        elif length == 0:
            reasons[name] = "it has no overhead miles"
        else:
            reasons[name] = "it was not in service while the logs ran"
    return reasons
