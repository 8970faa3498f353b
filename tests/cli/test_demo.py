import subprocess
import sys
from pathlib import Path


def test_the_demo_shows_a_plan_a_late_truck_the_cranes_steps_and_the_saving(tmp_path):
    demo = Path(__file__).parents[2] / "examples" / "demo.py"
    done = subprocess.run([sys.executable, demo], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "6 bays planned" in done.stdout and "not proven" not in done.stdout
    assert "Crane RTG-1 is at bay" in done.stdout and "to reach " in done.stdout
    assert "Against rules" in done.stdout
    assert " moves from " in done.stdout
    assert "breaks a promise" not in done.stdout and "overdue" not in done.stdout
    assert not list(tmp_path.iterdir())
