"""`calib analyze`: fixed points, stability and bifurcations."""

import argparse

from calib.cli.baseline_options import add_model, add_place, baseline_from
from calib.errors import InputError

EXAMPLES = """\
  calib analyze delay-map --set rho=3.48 --sweep rho=2.8:3.8
  calib analyze henon-tracing --set beta=0.3 --map p --map g=0:1
  calib analyze henon austria
  calib analyze seir-map --report reports/austria/2023-03-09 --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser, "NAME=VALUE", "a parameter")
    add, axis = parser.add_argument, "NAME[=LOW:HIGH]"
    add("--sweep", metavar=axis, help="the parameter of the bifurcation diagram")
    add("--map", action="append", default=[], metavar=axis, help="twice: the stability map's parameters")
    add_place(parser)


def run(args: argparse.Namespace) -> int:
    from calib.dynamics import analyze
    from calib.report.dynamics.analysis_page import analysis_json, analysis_text, publish_analysis
    from calib.report.dynamics.output import announce

    baseline, changes = baseline_from(args)
    if timed := [change.text for change in changes if change.when is not None]:
        raise InputError(f"An analysis is at constant parameters. Take the @ out of '{timed[0]}'.")
    found = analyze(baseline.with_constants(changes), args.sweep, args.map)
    page = publish_analysis(found, args.out)
    print(announce(page, analysis_json(found) if args.json else analysis_text(found)), end="")
    return 0
