"""`calib fit`: fit the models to a place, and write its report."""

import argparse
import sys

from calib.cli.data_options import add_data, request_from
from calib.cli.options import add_fitting, add_forecasting, add_preprocessing, settings_from
from calib.cli.parallel_options import add_parallel
from calib.errors import InputError
from calib.settings import Settings
from calib.sources import DataRequest

EXAMPLES = """\
  calib fit                      the synthetic outbreak; needs no network
  calib fit austria
  calib fit india --as-of 2020-11-01
  calib fit germany --model seir-map --window all --quick
  calib fit --data cases.csv --population 102000
  calib fit --all --quick"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "calib fit [PLACE | --all] [options]"
    parser.add_argument("place", nargs="*", metavar="PLACE", help="a name or code; see `calib places`")
    parser.add_argument("--all", action="store_true", help="every place of the data, with an index page")
    add = parser.add_argument_group("output").add_argument
    add("--out", default="reports", metavar="FOLDER", help="reports go to FOLDER/PLACE/AS-OF (reports)")
    add("--json", action="store_true", help="print report.json, and nothing else, on stdout")
    for add_group in (add_data, add_preprocessing, add_fitting, add_forecasting, add_parallel):
        add_group(parser)


def run(args: argparse.Namespace) -> int:
    settings, request, place = settings_from(args), request_from(args), " ".join(args.place)
    if args.all and args.place:
        raise InputError(f"Give a place or --all, not both. Leave out '{place}' or --all.")
    if not args.all and (args.workers or args.scheduler):
        raise InputError("--workers and --scheduler share out many places. Add --all, or leave them out.")
    if not args.all and not args.place and not request.data and (args.source or request.hints()):
        raise InputError("Which place? Name one, or give --all. `calib fit` alone fits a synthetic outbreak.")
    return _fit_all(args, request, settings) if args.all else _fit_one(args, place, request, settings)


def _fit_one(args: argparse.Namespace, place: str, request: DataRequest, settings: Settings) -> int:
    from calib.report import json_text, publish, summary
    from calib.runs.single import check_settings, fit_document, load_place

    check_settings(settings)
    document = fit_document(
        load_place(place if args.place else None, request, settings), settings, request=request
    )
    folder = publish(document, args.out, figures=not settings.quick)
    page = folder / "report.html"
    if args.json:
        print(json_text(document).rstrip("\n"))
    print(f"{summary(document)}\n\nReport: {page if page.exists() else folder}", file=sys.stderr if args.json else sys.stdout)
    return 0


def _fit_all(args: argparse.Namespace, request: DataRequest, settings: Settings) -> int:
    from pathlib import Path

    from calib.report import json_text
    from calib.runs.batch import fit_all

    outcome = fit_all(request, settings, Path(args.out), workers=args.workers, scheduler=args.scheduler)
    print(json_text(outcome.to_json()).rstrip("\n") if args.json else outcome.text())
    return outcome.exit_code
