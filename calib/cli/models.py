"""`calib models`: the models, and their parameters."""

import argparse

EXAMPLES = """\
  calib models
  calib models seir-map delay-logistic
  calib models --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="MODEL", help="list only these")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    from calib.models import MODELS, get_model
    from calib.report import json_text
    from calib.report.dynamics.catalogue import models_json, models_text

    models = [get_model(name) for name in args.names or MODELS]
    print(json_text(models_json(models)) if args.json else models_text(models), end="")
    return 0
