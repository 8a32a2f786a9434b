"""The summary that a command prints."""

from calib.report.jsonable import Document


def summary(document: Document) -> str:
    lines = [f"{document['place']['name']}, as of {document['as_of']}"]
    lines += [f"  {name:<16}NRMSE {fit['nrmse']:.4f}" for name, fit in document["fits"].items()]
    return "\n".join(lines)
