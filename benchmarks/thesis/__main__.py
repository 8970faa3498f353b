"""Redo the tables and figures of the thesis, and print them as Markdown."""

import argparse
import hashlib
import json
import os
import platform
import re
import shutil
import sys
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from time import monotonic

import baywise
from baywise.solver import preload
from benchmarks.thesis import chapter3, chapter4
from benchmarks.thesis.bench import Bench, Settings

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "reference" / "thesis.md"
EXPERIMENTS: dict[str, Callable[[Bench], str]] = {
    "3.3": chapter3.table_3_3,
    "3.4": chapter3.table_3_4,
    "3.5": chapter3.table_3_5,
    "3.6": chapter3.table_3_6,
    "3.7": chapter3.table_3_7,
    "4.2": chapter4.table_4_2,
    "4.3": chapter4.table_4_3,
    "4.4": chapter4.table_4_4,
    "4.5": chapter4.table_4_5,
    "4.9": chapter4.figure_4_9,
    "4.10": chapter4.figure_4_10,
    "4.11": chapter4.figure_4_11,
}
FIGURES, ON_FILES = ("4.9", "4.10", "4.11"), ("3.3", "3.6")
FULL = Settings(data=None, bays=None, time_limit=10, printed_bays=1, printed_time_limit=60)
QUICK = Settings(data=None, bays=2, time_limit=0.5, printed_bays=1, printed_time_limit=2)
SECONDS_BETWEEN_LINES = 10


def main(arguments: list[str] | None = None) -> int:
    options, settings = _parse(arguments)
    out = options.out or ROOT / "benchmarks" / "out" / ("thesis-quick" if options.quick else "thesis")
    (out / "images").mkdir(parents=True, exist_ok=True)
    preload()
    key, faults = _fingerprint(settings), []
    for name in options.only or EXPERIMENTS:
        if name in ON_FILES and settings.data is None:
            _say(f"{_title(name)} is skipped: it needs the public instance files, with --data.")
            continue
        result = _result(name, settings, out, key, fresh=options.fresh)
        print(f"## {_title(name)}\n\n{result['markdown']}\n", flush=True)
        faults += result["faults"]
        if options.write_docs:
            _write_docs(name, result["markdown"], out)
    _say(f"The tables and plots are in {out}.")
    for fault in faults:
        _say(f"Error: {fault}.")
    return 1 if faults else 0


def _parse(arguments: list[str] | None) -> tuple[argparse.Namespace, Settings]:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.thesis", description=__doc__)
    add = parser.add_argument
    add("only", nargs="*", metavar="NUMBER", help=f"of {', '.join(EXPERIMENTS)}; by default all")
    add("--data", type=Path, metavar="FOLDER", help="holds caserta/ and tanaka-takii/, for Tables 3.3 and 3.6")
    add("--quick", action="store_true", help="two bays a row and short time limits")
    add("--bays", type=int, metavar="N", help="generated bays a row; the thesis has 20 to 50")
    add("--time-limit", type=float, metavar="SECONDS", help=f"of the main solver, a bay (default {FULL.time_limit})")
    add("--printed-bays", type=int, metavar="N", help=f"for each printed formulation (default {FULL.printed_bays})")
    add("--printed-time-limit", type=float, metavar="SECONDS", help=f"a bay (default {FULL.printed_time_limit})")
    add("--out", type=Path, metavar="FOLDER", help="for results, which a later run resumes from")
    add("--fresh", action="store_true", help="do not resume")
    add("--write-docs", action="store_true", help="put the results into docs/reference/thesis.md")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.only if name not in EXPERIMENTS]:
        parser.error(f"there is no {', '.join(unknown)}; choose from {', '.join(EXPERIMENTS)}")
    if options.quick and options.write_docs:
        parser.error("the figures of a quick run are not for the docs")
    if options.data is None and set(options.only) & set(ON_FILES):
        parser.error("Tables 3.3 and 3.6 need --data")
    given = {name: value for name in asdict(FULL) if (value := getattr(options, name)) is not None}
    settings = replace(QUICK if options.quick else FULL, **given)
    positive = (
        given.get("bays", 1),
        settings.time_limit,
        given.get("printed_bays", 0) + 1,
        settings.printed_time_limit,
    )
    if not all(value > 0 for value in positive):
        parser.error("--bays and the time limits must be above 0, and --printed-bays at least 0")
    return options, settings


def _fingerprint(settings: Settings) -> str:
    """A stored result holds only for the same settings and the same code."""
    digest = hashlib.sha256(repr(settings).encode())
    for folder in (Path(baywise.__file__).parent, Path(__file__).parent):
        for path in sorted([*folder.rglob("*.py"), *folder.glob("*.toml")]):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _result(name: str, settings: Settings, out: Path, key: str, *, fresh: bool) -> dict:
    stored = out / f"{name}.json"
    if not fresh and stored.exists() and (result := json.loads(stored.read_text(encoding="utf-8")))["key"] == key:
        _say(f"{_title(name)}: taken from the last run")
        return result
    started = said = monotonic()

    def on_step(done: int, steps: int) -> None:
        nonlocal said
        if monotonic() - said >= SECONDS_BETWEEN_LINES:
            said = monotonic()
            _say(f"{_title(name)}: {done:,} of {steps:,} at {said - started:.0f} s")

    _say(f"{_title(name)}: started")
    bench = Bench(settings, out / "images", on_step)
    result = {"key": key, "markdown": EXPERIMENTS[name](bench), "faults": bench.faults}
    _say(f"{_title(name)}: done in {monotonic() - started:.0f} s")
    (out / f"{name}.md").write_text(result["markdown"] + "\n", encoding="utf-8")
    unfinished = stored.with_suffix(".part")
    unfinished.write_text(json.dumps(result), encoding="utf-8")
    unfinished.replace(stored)
    return result


def _write_docs(name: str, markdown: str, out: Path) -> None:
    """The page has a pair of marks around each result, and around the machine's description."""
    text = PAGE.read_text(encoding="utf-8")
    for mark, content in ((name, markdown), ("machine", _machine())):
        opening, closing = f"<!-- {mark} -->\n", f"<!-- /{mark} -->"
        text = text[: text.index(opening) + len(opening)] + f"\n{content}\n\n" + text[text.index(closing) :]
    PAGE.write_text(text, encoding="utf-8")
    for image in re.findall(r"\]\((images/[^)]+)\)", markdown):
        (PAGE.parent / "images").mkdir(exist_ok=True)
        shutil.copyfile(out / image, PAGE.parent / image)


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    return f"Measured on {processor} ({os.cpu_count()} cores), {platform.system()}, Python {platform.python_version()}."


def _title(name: str) -> str:
    return f"{'Figure' if name in FIGURES else 'Table'} {name}"


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except baywise.InvalidInputError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command goes on from the last finished table.")
