import re

import pytest
from api import Api
from harness import Fleet
from mqtt import Broker
from paths import SMALL


@pytest.fixture
def make_fleet(tmp_path):
    fleets = []

    def make(scenario=SMALL):
        fleets.append(Fleet(tmp_path, scenario))
        return fleets[-1]

    yield make
    for fleet in fleets:
        fleet.close()


@pytest.fixture
def fleet(make_fleet):
    return make_fleet()


@pytest.fixture
def api(fleet):
    return Api(fleet)


@pytest.fixture
def quick_scenario(tmp_path):
    """The small example, with AGVs that are ten times as fast, and start and turn at once."""
    text = SMALL.read_text().replace("small.map", str(SMALL.with_suffix(".map")))
    text = re.sub(r"(acceleration|turn_speed): .*\n", "", text)
    path = tmp_path / "quick.yaml"
    path.write_text(text.replace("speed: 1.0", "speed: 10.0").replace("_time: 10", "_time: 0.3"))
    return path


@pytest.fixture
def make_broker():
    brokers = []

    def make(*arguments):
        brokers.append(Broker(*arguments))
        return brokers[-1]

    yield make
    for broker in brokers:
        broker.close()
