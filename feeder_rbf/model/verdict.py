"""A track record in one sentence, for the top of a page."""

from feeder_rbf.model.track_record import NOTABLE_BIAS, TrackRecord


def verdict_on(record: TrackRecord) -> tuple[bool, str]:
    """Return whether the model won every test, and a sentence that owns to each that it lost."""
    gain = round(100 * record.gain)
    size = "Closer than" if gain > 0 else "Further off than" if gain < 0 else "No closer than"
    said, won = f"{size} the five-year average on feeders' failures", gain > 0
    if record.caught is not None and record.average_caught is not None:
        lead = round(100 * record.caught) - round(100 * record.average_caught)
        ranking = "better" if lead > 0 else "worse" if lead < 0 else "no better"
        said += f", {'and' if won == (lead > 0) else 'but'} {ranking} at picking the worst feeders"
        won &= lead > 0
    doubts = {note.code for note in record.distribution_warnings()}
    faults = {
        "One flat rate did as well": record.flat_error <= record.error,
        f"Its total was {abs(record.bias):.0%} too {'high' if record.bias > 0 else 'low'}": (
            abs(record.bias) > NOTABLE_BIAS
        ),
        "Its intervals were too narrow": "narrow_intervals" in doubts,
    }
    found = [fault for fault, holds in faults.items() if holds]
    return won and not found, ". ".join([said, *found]) + "."
