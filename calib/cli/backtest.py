"""`calib backtest`: replay past forecasts, and score them."""

import argparse
import sys
from pathlib import Path

from calib.cli.data_options import add_data, request_from
from calib.cli.options import add_preprocessing, settings_from
from calib.cli.parallel_options import add_parallel, count

EXAMPLES = """\
  calib backtest                    every place, left out a tenth at a time
  calib backtest austria india      these two, each left out
  calib backtest --data seasons.csv
  calib backtest --data seasons.csv --calibration shipped"""
SHIPPED = "shipped"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "calib backtest [PLACE ...] [options]"
    parser.add_argument("places", nargs="*", metavar="PLACE", help="the places to score (all)")
    add = parser.add_argument_group("what to score").add_argument
    add("--folds", type=count, default=10, metavar="N", help="groups of countries, left out in turn (10)")
    add("--calibration", metavar="FILE", help=f"score this file, or '{SHIPPED}', and leave nothing out")
    add("--reference", metavar="PLACE", help="of the reference-curve method (austria)")
    add = parser.add_argument_group("output").add_argument
    add("--out", default="reports", metavar="FOLDER", help="the results go to FOLDER/backtest (reports)")
    add("--json", action="store_true", help="print backtest.json, and nothing else, on stdout")
    for add_group in (add_data, add_preprocessing, add_parallel):
        add_group(parser)


def run(args: argparse.Namespace) -> int:
    from calib.forecast import shipped
    from calib.report import json_text
    from calib.report.backtest.page import publish_backtest
    from calib.report.backtest.text import backtest_summary
    from calib.runs.backtesting import backtest
    from calib.runs.calibrating import Pool
    from calib.runs.forecast_inputs import read_calibration
    from calib.sources import open_dataset

    settings, request, given = settings_from(args), request_from(args), args.calibration
    calibration = None if not given else shipped() if given == SHIPPED else read_calibration(Path(given))
    dataset, pool = open_dataset(request), Pool(args.workers, args.scheduler)
    Path(args.out).mkdir(parents=True, exist_ok=True)  # so that a bad folder is refused before the work
    document, forecasts = backtest(
        dataset, settings, pool, places=args.places, fold_count=args.folds, calibration=calibration
    )
    page = publish_backtest(document, forecasts, Path(args.out))
    print(json_text(document).rstrip("\n") if args.json else f"{backtest_summary(document)}\n")
    print(f"Report: {page}", file=sys.stderr if args.json else sys.stdout)
    return 0
