"""Runs the product as a user does."""

import json
import os
import subprocess
import sys

import pytest

HIL = [sys.executable, "-m", "hil"]
PATIENCE_S = 600  # a cold kernel cache compiles for minutes on a busy host


def skip_unless_ci(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def run_hil(*arguments, expect=0, **options):
    result = subprocess.run(
        [*HIL, *map(str, arguments)], capture_output=True, text=True, timeout=PATIENCE_S, **options
    )
    assert result.returncode == expect, result.stderr
    assert "Traceback" not in result.stderr
    return result


def json_lines(text, kind=None):
    lines = [json.loads(line) for line in text.splitlines()]
    return [line for line in lines if kind in (None, line.get("type"))]
