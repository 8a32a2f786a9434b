"""`calib places`: the places of a source or a table."""

import argparse
import json
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING

from calib.cli.data_options import add_data, request_from

if TYPE_CHECKING:
    from calib.series import Place

EXAMPLES = """\
  calib places
  calib places --regions york
  calib places --data cases.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("text", nargs="*", metavar="TEXT", help="list only the places that match")
    add("--regions", action="store_true", help="add provinces, states, counties and sums")
    add("--json", action="store_true", help="print JSON")
    add_data(parser)


def run(args: argparse.Namespace) -> int:
    from calib.sources import open_dataset

    dataset = open_dataset(request_from(args))
    text = " ".join(args.text)
    places = dataset.search(text, args.regions) if text else dataset.places(args.regions)
    for remark in dataset.remarks():
        print(remark, file=sys.stderr)
    places = places or dataset.places(regions=True)
    print(json.dumps([asdict(place) for place in places], indent=1) if args.json else _table(places))
    return 0


def _table(places: "list[Place]") -> str:
    rows = [("place", "code", "population", "in" if any(place.country for place in places) else "")]
    rows += [
        (
            place.name,
            place.code or "",
            f"{place.population:,}" if place.population else "",
            place.country or "",
        )
        for place in places
    ]
    width = min(max(len(row[0]) for row in rows), 40)
    return "\n".join(
        f"{name:<{width}}  {code:<4}  {people:>13}  {country}".rstrip()
        for name, code, people, country in rows
    )
