"""A short, seeded run of the fuzzer."""

import json
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs Linux")
@pytest.mark.parametrize("target", ["tables", "models"])
def test_damaged_files_give_a_result_or_an_error(target):
    command = [sys.executable, Path(__file__).with_name("fuzz.py"), target, "--cases", "250"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert not done.stderr
    outcomes = json.loads(done.stdout)
    assert min(outcomes["read"], outcomes["refused"]) > 25
