"""Compiles the kernels once, before the test workers would each do it."""

from calib.runs.single import warm_up
from calib.settings import Settings

if __name__ == "__main__":
    warm_up(Settings())
