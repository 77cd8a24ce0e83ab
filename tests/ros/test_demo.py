import subprocess

import pytest
from paths import ROOT, public_data


def demo(*arguments):
    return subprocess.run([ROOT / "scripts" / "demo", *arguments], capture_output=True, text=True, timeout=600)


@pytest.mark.long
def test_an_hour_of_trucks_is_delivered_in_its_windows():
    run = demo()
    assert run.returncode == 0, run.stderr
    assert "250 of 250 tasks delivered by 5 AGVs, 250 in their windows" in run.stdout
    assert "live page: http://127.0.0.1:" in run.stderr


@pytest.mark.long
def test_a_public_warehouse_is_served():
    run = demo(public_data("scenarios/lorr-1000x13.json"))
    assert run.returncode == 0, run.stderr
    assert "1000 of 1000 tasks delivered" in run.stdout


def test_a_bad_scenario_ends_it_with_the_cause(tmp_path):
    (tmp_path / "bad.yaml").write_text("mapp: x")
    run = demo(tmp_path / "bad.yaml")
    assert run.returncode == 2 and 'did you mean "map"' in run.stderr
