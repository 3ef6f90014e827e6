import numpy as np
import pandas as pd

from feeder_rbf.model.features import fit_encoder
from feeder_rbf.panel.intake import Stated, learning_panel
from feeder_rbf.panel.parsing import parse
from feeder_rbf.tables import Table

TRAINING = pd.DataFrame({"x": [1, 2, 9, None, 2], "pole": ["wood", "Wood", "steel", None, "wood"]})


def panel_of(table, features=None):
    return learning_panel(table.assign(y=0.5), Stated("y", features=features or list(table)))


def test_gaps_are_filled_from_the_training_rows_alone():
    training = panel_of(TRAINING)
    encoder = fit_encoder(training)
    later = parse(
        Table(pd.DataFrame({"pole": ["STEEL", None, "glass"], "X": [100, None, 1]})), training.roles
    )
    assert encoder.inputs == ["x", "pole=steel", "pole=wood"]
    expected = [[100, 1, 0], [2, 0.25, 0.75], [1, 0.25, 0.75]]
    np.testing.assert_array_equal(encoder.encode(later), expected)
    assert encoder.outside(later).tolist() == [[True, False], [False, False], [False, True]]
    assert encoder.gaps(later) == {"x": 1, "pole": 1}


def test_free_text_and_empty_columns_are_set_aside_aloud():
    table = pd.DataFrame({"x": range(40), "remark": [f"r{n}" for n in range(40)], "blank": np.nan})
    panel = panel_of(table)
    assert fit_encoder(panel).inputs == ["x"]
    unused = [note.split(":")[0] for note in panel.notes if note.startswith("Not using")]
    assert unused == ["Not using 'remark'", "Not using 'blank'"]


def test_flags_and_categories_from_python_are_encoded():
    panel = panel_of(pd.DataFrame({"flag": [True, False], "kind": pd.Categorical(["b", "a"])}))
    np.testing.assert_array_equal(fit_encoder(panel).encode(panel), [[0, 1, 0, 1], [1, 0, 1, 0]])
