"""`calib run`: published cases from TOML files, on one page."""

import argparse
from pathlib import Path

from calib.cli.data_options import request_from

EXAMPLES = """\
  calib run pipelines/papers
  calib run pipelines/papers/delay-map.toml --json

docs/reproduction.md describes the files."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", type=Path, metavar="FILE_OR_FOLDER", help="case files, or folders of them")
    add("--data", metavar="FILE_OR_FOLDER", help="read the places from here, not from JHU")
    add("--offline", action="store_true", default=None, help="use the cache; download nothing")
    add("--out", default="reports", metavar="FOLDER", help="where the results go (reports)")
    add("--json", action="store_true", help="print the figures as JSON, and nothing else")


def run(args: argparse.Namespace) -> int:
    from calib.report.dynamics.output import announce
    from calib.report.reproduction.page import publish_reproduction, reproduction_json, reproduction_text
    from calib.runs.papers import read_case_files, reproduce

    result = reproduce(read_case_files(args.paths), request_from(args))
    page = publish_reproduction(result, args.out, " ".join(path.resolve().stem for path in args.paths))
    print(announce(page, reproduction_json(result) if args.json else reproduction_text(result)), end="")
    return int(any(case.failure for case in result.cases))
