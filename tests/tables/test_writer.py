import pandas as pd
import pytest

from feeder_rbf._errors import InputError
from feeder_rbf.tables import refuse_overwriting, write_csv


def test_text_is_guarded_and_numbers_are_not(capsys):
    write_csv(pd.DataFrame({"@name": ["=1+1", "a;-b", "Elm"], "x": [-1.5, 2, None]}), None)
    assert capsys.readouterr().out == "'@name,x\n'=1+1,-1.5\na;'-b,2.0\nElm,\n"


def test_an_output_may_not_be_an_input_under_another_name(text_file, tmp_path):
    (tmp_path / "link.csv").symlink_to(text_file("x\n1\n"))
    with pytest.raises(InputError, match="also an input"):
        refuse_overwriting([tmp_path / "link.csv"], [tmp_path / "table.csv"])
    with pytest.raises(InputError, match="also another output"):
        refuse_overwriting([tmp_path / "a.csv", tmp_path / "." / "a.csv"], [])
