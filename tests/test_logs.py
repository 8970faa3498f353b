import io
import json
import logging
from pathlib import Path

import pytest
import structlog

from baywise.logs import configure_logging

ODD = "a\nb\x1b[2J埠頭"


@pytest.fixture(autouse=True)
def restore():
    root = logging.getLogger()
    handlers, level = root.handlers[:], root.level
    yield
    structlog.reset_defaults()
    root.handlers[:], root.level = handlers, level


def test_off_a_terminal_each_entry_is_a_line_of_json_the_libraries_too(capsys):
    configure_logging()
    structlog.get_logger().info("solved", bay_id=ODD)
    structlog.get_logger().debug("left out")
    logging.getLogger("library").warning("careful")
    ours, theirs = map(json.loads, capsys.readouterr().err.splitlines())
    assert (ours["bay_id"], theirs["event"], theirs["level"]) == (ODD, "careful", "warning")


def test_as_text_an_id_cannot_forge_a_line_or_steer_the_terminal(capsys):
    configure_logging(format="text")
    structlog.get_logger().info("solved", bay_id=ODD)
    (line,) = capsys.readouterr().err.splitlines()
    assert line.isprintable() and "埠頭" in line


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="There is no /dev/full.")
def test_a_log_on_a_full_disk_ends_nothing(monkeypatch):
    with io.TextIOWrapper(io.FileIO("/dev/full", "w"), write_through=True) as full:
        with pytest.raises(OSError, match="No space"):
            full.write("anything")
        monkeypatch.setattr("sys.stderr", full)
        configure_logging()
        structlog.get_logger().warning("the disk is full")
