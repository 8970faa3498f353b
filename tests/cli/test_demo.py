import subprocess
import sys
from pathlib import Path


def test_the_demo_plans_a_block_and_a_late_truck(tmp_path):
    demo = Path(__file__).parents[2] / "examples" / "demo.py"
    done = subprocess.run([sys.executable, demo], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "6 bays planned, 6 proven optimal" in done.stdout
    assert " moves from " in done.stdout
    assert "breaks a promise" not in done.stdout
    assert not list(tmp_path.iterdir())
