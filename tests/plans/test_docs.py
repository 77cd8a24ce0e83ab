"""Runs what the docs show, where that needs no ROS installation with its own commands."""

import re
import shutil
import subprocess

import pytest
from paths import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


def test_the_commands_run(folder):
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [line for line in lines if line.startswith("agv_scheduler ")]
    assert len(commands) >= 8
    for command in commands:
        subprocess.run(command, shell=True, cwd=folder, check=True)


def test_the_scenarios_are_valid(folder):
    scenarios = [block for page in PAGES for block in blocks(page, "yaml") if "agvs:" in block]
    assert scenarios
    for scenario in scenarios:
        (folder / "examples" / "shown.yaml").write_text(scenario)
        subprocess.run(["agv_scheduler", "plan", folder / "examples" / "shown.yaml"], check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_files_exist(page):
    text = page.read_text()
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for path in re.findall(r"`((?:src|tests|scripts|config|benches|examples|msg|srv)/[\w./-]*)", text):
        assert (ROOT / path).exists(), path
