import pytest

INVENTORY = "feeder,miles,customers\nElm 1,10,1000\nOak,4,500\n007,2,300\nCity,0,200\n"


@pytest.fixture
def write(tmp_path):
    def write_(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write_


@pytest.fixture
def settings_for(write):
    """Make keywords for logs given as text. A column named after a role has that role."""

    def make(*logs, inventory=INVENTORY, **options):
        header = logs[0].partition("\n")[0].split(",")
        roles = [
            "feeder",
            "start",
            "end",
            "minutes",
            "cause",
            "event",
            "customers",
            "customer_minutes",
        ]
        defaults = {
            "outages": [write(f"log{number}.csv", log) for number, log in enumerate(logs)],
            **{f"outage_{role}": [role] for role in roles if role in header},
            "inventory": write("inventory.csv", inventory),
            "inventory_feeder": "feeder",
            "inventory_miles": "miles",
        }
        return {name: value for name, value in (defaults | options).items() if value is not None}

    return make
