import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SMALL = ROOT / "examples" / "small.yaml"


def skip_unless_in_ci(reason):
    assert "CI" not in os.environ, reason
    pytest.skip(reason)


def public_data(path):
    """A path in the folder of public maps and benchmark scenarios. Skips the test if there is none, except in CI."""
    folder = Path(os.environ.get("AGV_DATA", ROOT.parent / "shared"))
    if not (folder / "scenarios").is_dir():
        skip_unless_in_ci(f"the public data is missing from {folder}")
    return folder / path
