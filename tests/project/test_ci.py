"""The GitHub workflow and .ci/run must check the same things."""

import re

import yaml
from paths import ROOT


def test_the_workflow_runs_the_scripts_of_ci_run():
    scripts = re.findall(r"^[^#\n]*?(scripts/(?!lib/)\S*)", (ROOT / ".ci" / "run").read_text(), re.MULTILINE)
    job = yaml.safe_load((ROOT / ".github" / "workflows" / "ci.yml").read_text())["jobs"]["script"]
    assert job["strategy"]["matrix"] == {"script": sorted(scripts)}
    assert {"run": "${{ matrix.script }}"} in job["steps"]
