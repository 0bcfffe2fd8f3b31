"""Run the asv suite, compare two commits, or serve the dashboard. See docs/benchmarks.md."""

import argparse
import hashlib
import os
import platform
import re
import sys
from contextlib import suppress
from pathlib import Path

from . import history, pages, runs, verdict
from .history import ROOT


def run(args: argparse.Namespace) -> list[str]:
    """Measure the working tree."""
    keep = not (args.quick or history.is_modified())
    results = runs.measure(None, args.only, quick=args.quick, keep=keep)
    if keep and not verdict.faults(results):
        _receipt(history.resolve("HEAD"), args.only).touch()
    elif not (keep or args.quick):
        print("fasttc/ has uncommitted changes, so these results are not kept for the dashboard.")
    passed, failed = sum(one.measured for one in results.values()), len(verdict.failures(results))
    print(f"benchmarks: {passed} passed, {failed} failed, {len(results) - passed - failed} skipped")
    return verdict.faults(results)


def compare(args: argparse.Namespace) -> list[str]:
    """Fail if the new commit is worse than the base."""
    commits = history.resolve(args.base), None if args.new == "." else history.resolve(args.new)
    base, new, problems = verdict.compare(lambda side, only: runs.measure(commits[side], only), args.only, args.factor)
    print(f"\nFrom {args.base} to {args.new if commits[1] else 'the working tree'}:")
    for name in verdict.comparable(base, new):
        print(f"  {name}: {verdict.change(base[name], new[name])}")
    if not problems:
        print(f"No regression in {len(verdict.judged(base, new))} benchmarks.")
    return problems


def dashboard(args: argparse.Namespace) -> list[str]:
    """Measure commits that have no results yet, build the site and serve it."""
    commits = history.spread(args.range, args.steps)
    for number, commit in enumerate(commits, 1):
        if not (_receipt(commit, args.only).exists() or _receipt(commit, "").exists()):
            print(f"Commit {number} of {len(commits)}: {commit[:8]}")
            for failure in verdict.failures(runs.measure(commit, args.only, keep=True)):
                print(f"A gap in the graphs at {commit[:8]}: {failure}")
            _receipt(commit, args.only).touch()
    if not any(one.measured for commit in commits for one in runs.read(runs.RESULTS, commit, args.only).values()):
        return ["no benchmark ran on any of these commits"]
    runs.asv("publish")
    if outside := pages.embed_libraries(runs.HTML, pages.fetch_libraries(ROOT / ".asv" / "libraries")):
        print(f"The browser needs the internet for {', '.join(outside)}. With npm installed they are served from here.")
    with pages.listen(runs.HTML, args.port) as server, suppress(KeyboardInterrupt):
        print(f"The dashboard is at http://127.0.0.1:{server.server_port}/ until Ctrl-C.")
        server.serve_forever()
    return []


def _receipt(commit: str, only: str) -> Path:
    """The file that says that this suite has measured the commit here. asv can't tell skipped from never run."""
    suite = [path.read_bytes() for path in sorted((ROOT / "benchmarks").glob("*.py"))]
    state = repr((suite, only, platform.node(), bool(os.environ.get("FASTTC_DATA"))))
    return runs.RESULTS / f"{commit[:8]}-{hashlib.sha256(state.encode()).hexdigest()[:16]}.done"


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m ci.bench", description=__doc__)
    commands, own = parser.add_subparsers(required=True), {}
    for action in run, compare, dashboard:
        own[action] = commands.add_parser(action.__name__, help=action.__doc__, description=action.__doc__)
        own[action].add_argument("--only", default="", help="a regular expression that the benchmarks must match")
        own[action].set_defaults(action=action)
    own[run].add_argument("--quick", action="store_true", help="one sample of each, and keep nothing")
    own[compare].add_argument("base")
    own[compare].add_argument("new", help='a commit, or "." for the working tree')
    own[compare].add_argument("--factor", type=float, default=verdict.TIME_FACTOR, help="by which a time may rise")
    own[dashboard].add_argument("--range", default="HEAD", help="commits, as for git rev-list")
    own[dashboard].add_argument("--steps", type=int, default=4, help="how many of them to measure")
    own[dashboard].add_argument("--port", type=int, default=8080)
    args = parser.parse_args()
    for name, (least, most) in {"factor": (1, 1000), "steps": (1, 100_000), "port": (0, 65_535)}.items():
        if not least <= getattr(args, name, least) <= most:
            parser.error(f"--{name} must be between {least} and {most}")
    try:
        re.compile(args.only)
    except re.error as error:
        parser.error(f"{args.only!r} is not a regular expression: {error}")
    return args


def main() -> int:
    sys.stdout.reconfigure(line_buffering=True)  # in step with asv's output
    args = _parse()
    try:
        problems = args.action(args)
    except ValueError as error:
        problems = [str(error)]
    except KeyboardInterrupt:
        return 130
    for problem in problems:
        print(f"error: {problem}", file=sys.stderr)
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
