"""calib history"""

import argparse
from pathlib import Path

from calib.errors import InputError
from calib.settings import suggest

EXAMPLES = """\
  calib history austria
  calib history india --out /srv/www/epidemics
  calib history austria --json"""
JSON_SCHEMA = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("place", metavar="PLACE", help="a place that `calib refit` has run")
    add("--out", metavar="FOLDER", type=Path, default="reports", help="the pipeline's `out` (reports)")
    add("--json", action="store_true", help="print every run as JSON, and draw nothing")


def run(args: argparse.Namespace) -> int:
    from calib.report import json_text
    from calib.report.history.text import history_text
    from calib.runs.refits.history import HISTORY_FILE, open_history

    if not (path := args.out / HISTORY_FILE).is_file():
        raise InputError(
            f"There is no history in {args.out}. `calib refit` writes it: give its output folder with --out."
        )
    with open_history(path, create=False) as history:
        if (place := history.find(args.place)) is None:
            known = [each.name for each in history.places()]
            raise InputError(f"{path} holds no run of '{args.place}'.{suggest(args.place, known)}")
        runs = [each.to_json() for each in history.runs(place)]
    if args.json:
        print(
            json_text({"schema": JSON_SCHEMA, "place": place.name, "country": place.country, "runs": runs}),
            end="",
        )
        return 0
    print(history_text(place.name, runs))
    from calib.report.history.page import write_history_page

    if page := write_history_page(args.out, place.name, runs):
        print(f"\nPlots: {page}")
    return 0
