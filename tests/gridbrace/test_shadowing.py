import os
import subprocess
import sys

from tests.support.cases import ROOT


def test_a_users_own_scenarios_file_is_named_and_not_run(tmp_path):
    (tmp_path / "scenarios.py").write_text("print('ran')")
    command, environment = [sys.executable, "-c", "import gridbrace"], os.environ | {"PYTHONPATH": str(ROOT)}
    finished = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert finished.stdout == ""
    assert "scenarios.py shadows Gridbrace's own package 'scenarios'" in finished.stderr
