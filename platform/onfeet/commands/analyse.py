"""Turn files, folders or ZIPs into tables of days and a report. Needs no server."""

import argparse
import sys
from collections import Counter
from pathlib import Path

from onfeet import arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_reading(parser)
    parser.add_argument(
        "--model", metavar="FILE", type=Path, help="a trained classifier (default: the untrained one)"
    )
    parser.add_argument(
        "--before-shift",
        choices=["workday", "calibration"],
        help="what a short session just before a shift was (default: leave it out, and ask)",
    )
    parser.add_argument(
        "--after-shift",
        choices=["workday", "trial", "calibration"],
        help="what a short session just after a shift was (default: leave it out, and ask)",
    )
    parser.add_argument(
        "--repeated-hour",
        choices=["first", "second"],
        help="which is meant by a start that came twice as the clocks went back (default: ask)",
    )
    parser.add_argument(
        "--count-one-foot", action="store_true", help="count time on one insole towards a usable day"
    )
    parser.add_argument(
        "--own-bout-limits",
        action="store_true",
        help="call bouts short or long by the tertiles of these usable days, not the published ones",
    )


def run(args: argparse.Namespace) -> int:
    from analysis import profiles
    from analysis.batch import analyse
    from analysis.classification.learn import model_file
    from analysis.core.settings import Settings
    from analysis.errors import InputError

    try:
        model = model_file.read(args.model) if args.model else None
    except InputError as error:
        print(f"{args.model}: {error}", file=sys.stderr)
        return 1

    try:
        devices = [profiles.read(path) for path in dict.fromkeys(args.profile)]
    except InputError as error:
        print(error, file=sys.stderr)
        return 1

    month, first_day = args.month
    try:
        args.out.mkdir(parents=True, exist_ok=True)
        results = analyse(
            args.paths,
            zone=args.timezone,
            month=month,
            first_day=first_day,
            before_shift=args.before_shift,
            after_shift=args.after_shift,
            repeated_hour=args.repeated_hour,
            settings=Settings(count_one_foot=args.count_one_foot),
            model=model,
            profiles=devices,
        )
        if args.own_bout_limits:
            results.use_own_bout_limits()
        results.write(args.out)
    except OSError as error:
        print(arguments.could_not_write(error, args.out), file=sys.stderr)
        return 1

    statuses = Counter(row["status"] for row in results.files)
    for row in results.files:
        if row["status"] == "failed" or not statuses["used"]:
            print(f"{row['file']}: {row['reason']}", file=sys.stderr)
    for question in results.questions:
        print(question, file=sys.stderr)
    print(f"Files: {_counts(statuses)}. Days: {_counts(Counter(day.verdict for _, day in results.days))}.")
    print(f"Open {args.out / 'report.html'}")
    return 0 if statuses["used"] else 1


def _counts(counter: Counter[str]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counter.most_common()) or "none"
