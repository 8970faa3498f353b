import subprocess
import sys
from pathlib import Path


def test_the_demo_plans_a_block_and_a_late_truck_and_directs_the_crane(tmp_path):
    demo = Path(__file__).parents[2] / "examples" / "demo.py"
    done = subprocess.run([sys.executable, demo], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "6 bays planned" in done.stdout and "not proven" not in done.stdout
    assert "Crane RTG-1 is at bay" in done.stdout and "to reach " in done.stdout
    assert "5 places for" in done.stdout
    assert " moves from " in done.stdout
    assert "breaks a promise" not in done.stdout
    assert not list(tmp_path.iterdir())
