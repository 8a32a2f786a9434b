"""What a task gives in place of its result."""

import traceback
from dataclasses import dataclass
from typing import Literal

from calib.errors import CalibError, InputError


@dataclass(frozen=True)
class TaskFailure:
    # input: it raised InputError. error: it raised anything else. lost: its process died.
    kind: Literal["input", "error", "timeout", "lost"]
    message: str

    def __str__(self) -> str:
        return self.message

    @classmethod
    def of(cls, error: Exception) -> "TaskFailure":
        if isinstance(error, CalibError):
            return cls("input" if isinstance(error, InputError) else "error", str(error))
        if isinstance(error, OSError):
            return cls("error", f"{error.strerror or error}. Check the path, its rights and free space.")
        frames = traceback.extract_tb(error.__traceback__)
        where = f" in {frames[-1].name}, line {frames[-1].lineno}" if frames else ""
        return cls("error", f"Unexpected {type(error).__name__}{where}: {error}")
