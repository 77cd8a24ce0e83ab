import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SMALL = ROOT / "examples" / "small.yaml"


def public_data(path):
    """A path in the folder of public maps and benchmark scenarios. Skips the test if there is none, except in CI."""
    folder = Path(os.environ.get("AGV_DATA", ROOT.parent / "shared"))
    if not (folder / "scenarios").is_dir():
        assert "CI" not in os.environ, f"the public data is missing from {folder}"
        pytest.skip("there is no public data")
    return folder / path
