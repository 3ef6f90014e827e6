import pandas as pd
import pytest

from feeder_rbf import export

MILES_IN = {"mi": 1, "kft": 1 / 5.28, "km": 0.621371192, "m": 0.000621371192, "ft": 1 / 5280}
MILES_IN |= {"in": 1 / 63360, "cm": 6.21371192e-6, "mm": 6.21371192e-7}


def test_opendss_counts_the_failures_that_were_forecast(cli, tmp_path):
    dss = pytest.importorskip("opendssdirect").dss
    rates = {"007": 0.25, "7": 1.5}
    lines = pd.DataFrame({"units": list(MILES_IN), "feeder": list(rates) * 4})
    lines["line"] = ["001", "a.b", "a-b", "a:b", "a/b", "a#1+2", "a$&>b", "Über_1"]
    lines.to_csv(tmp_path / "lines.csv", index=False)
    (tmp_path / "rates.csv").write_text("unit,year,rate\n007,2024,0.25\n7,2024,1.5\n")
    files = [tmp_path / name for name in ("rates.csv", "lines.csv", "rates.dss")]
    assert cli("export", *files[:2], "--format", "opendss", "--out", files[2]).code == 0

    # Two miles of each line in a row, behind one meter.
    dss.Text.Command("clear")
    dss.Text.Command("New Circuit.test bus1=b0")
    for bus, line in enumerate(lines.itertuples()):
        size = f"length={2 / MILES_IN[line.units]} units={line.units}"
        dss.Text.Command(f"New Line.{line.line} bus1=b{bus} bus2=b{bus + 1} {size} c1=0 c0=0")
    dss.Text.Commands(
        f"""New Load.town bus1=b8 kw=0 numcust=10
        New Fuse.head monitoredobj=Line.001 ratedcurrent=1e6
        New EnergyMeter.head element=Line.001
        Redirect "{files[2]}"
        Solve
        RelCalc"""
    )
    for line in lines.itertuples():
        dss.PDElements.Name(f"Line.{line.line}")
        assert dss.PDElements.Lambda() == pytest.approx(2 * rates[line.feeder])
    dss.Meters.First()
    assert dss.Meters.SAIFI() == pytest.approx(2 * lines["feeder"].map(rates).sum())


def test_opendss_stops_at_a_line_that_the_circuit_lacks(tmp_path):
    dss = pytest.importorskip("opendssdirect").dss
    rates = pd.DataFrame({"feeder": ["F"], "rate": 0.5, "expected_trees_failures": 2024})
    lines = pd.DataFrame({"line": ["L1", "L2"], "feeder": "F", "units": "ft"})
    export(rates, lines, out=tmp_path / "rates.dss")
    dss.Text.Command("clear")
    dss.Text.Commands("New Circuit.c\nNew Line.L1 bus1=a bus2=b\nNew Line.L02 bus1=b bus2=c")
    with pytest.raises(Exception, match=r"(?i)l2.* not found"):
        dss.Text.Command(f'Redirect "{tmp_path / "rates.dss"}"')


def test_a_model_in_place_of_rates_gets_the_way_out(cli, root):
    model = root / "models" / "simulated_feeders.json"
    assert "feeder-rbf forecast" in cli("export", model, "lines.csv").err


def test_an_unsafe_name_writes_nothing(cli, tmp_path):
    (tmp_path / "rates.csv").write_text("feeder,rate\nA,1\n")
    (tmp_path / "lines.csv").write_text("line,feeder,units\nok,A,mi\nx enabled=no,A,mi\n")
    result = cli("export", tmp_path / "rates.csv", tmp_path / "lines.csv")
    assert (result.code, result.out) == (1, "")
    assert "row 3" in result.err
