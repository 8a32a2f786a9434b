"""Computes published cases from TOML files, and sets the results beside the printed figures."""

from calib.runs.papers.case_files import read_case_files
from calib.runs.papers.computing import reproduce

__all__ = ["read_case_files", "reproduce"]
