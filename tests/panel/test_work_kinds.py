import pandas as pd
import pytest

import feeder_rbf as fr
from feeder_rbf.panel.work_kinds import is_trim
from tests.planning.plans import FIRST, TABLE, plan_of, true_model

NAMES = ["Trimming", "Tree trim", "routine-pruning"]


@pytest.mark.parametrize("name", ["hot spot trim", "trimm", "tree removal", "underground"])
def test_other_work_is_no_trim(name):
    assert not is_trim(name)


@pytest.mark.parametrize("name", NAMES)
def test_a_trim_by_any_name_is_one_to_forecast_plan_and_review(name):
    jobs = pd.DataFrame({"feeder": [FIRST], "year": 2024, "remedy": name})
    named, plain = (
        fr.forecast(true_model(), TABLE, work=work) for work in (jobs, jobs.assign(remedy="trim"))
    )
    pd.testing.assert_frame_equal(named.table, plain.table)

    schedule = plan_of(committed=jobs, years=1).table
    assert schedule.loc[schedule["feeder"] == FIRST, "remedy"].tolist() == ["trim"]

    later = TABLE[TABLE["year"] == 2023].assign(year=2024)
    later["years_since_trim"] = (later["years_since_trim"] + 1).mask(later["feeder"] == FIRST, 0)
    work = fr.review(plain, later, plan=jobs).work
    assert work[["feeder", "remedy", "status"]].to_numpy().tolist() == [[FIRST, "trim", "done"]]
