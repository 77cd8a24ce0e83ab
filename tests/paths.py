import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SMALL = ROOT / "examples" / "small.yaml"


def public_data(path):
    """A path in the folder of public maps and benchmark scenarios. Without the folder the test is skipped."""
    folder = Path(os.environ.get("AGV_DATA", ROOT.parent / "shared"))
    if not (folder / "scenarios").is_dir():
        pytest.skip(f"the public data is missing from {folder}")
    return folder / path
