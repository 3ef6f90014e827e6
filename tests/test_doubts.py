import pytest

from feeder_rbf._doubts import Doubt, Unsettled, gate


def doubt(code, share, measure="failures"):
    return Doubt(code, f"Cause {code}.", share, measure, {"If so": f"write {code}"})


def test_a_small_doubt_is_set_aside_with_its_size_and_no_warning():
    notes = []
    gate(doubt("a", 0.049), notes)
    gate(doubt("none", 0), notes)
    assert [(note.code, note.level, note.size) for note in notes] == [("a", "info", 0.049)]


def test_a_large_doubt_stops_with_its_cause_size_and_way_out():
    with pytest.raises(Unsettled, match=r"Cause a.*30%.*write a") as stopped:
        gate(doubt("a", 0.3), [])
    assert stopped.value.code == "a"


def test_small_doubts_of_one_measure_add_up_and_the_largest_is_named():
    notes = []
    gate(doubt("a", 0.04), notes)
    gate(doubt("b", 0.04, "miles"), notes)
    with pytest.raises(Unsettled, match="6%") as stopped:
        gate(doubt("c", 0.02), notes)
    assert stopped.value.code == "a"
