"""One HTTP download into a file: streamed, with time-outs and retries."""

import logging
import sys
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from pathlib import Path

import requests
import urllib3
from tqdm import tqdm

from calib.sources import limits
from calib.version import VERSION

TIMEOUT = 15.0  # seconds to connect, and between two pieces of an answer
BACK_OFF = (0.5, 1.0, 2.0)  # seconds before each further attempt
LONGEST_WAIT = 60.0  # that a server may ask for
SLOWEST = 1_000  # bytes a second, judged after four time-outs' worth
PASSING = (408, 425, 429)

log = logging.getLogger(__name__)


class TransferError(Exception):
    """The text completes "The download failed: ..."."""

    def __init__(
        self, reason: str, *, passing: bool = True, wait: float = 0.0, status: int | None = None
    ) -> None:
        super().__init__(reason)
        self.passing, self.wait, self.status = passing, wait, status


def transfer(url: str, target: Path, conditions: Mapping[str, str], name: str) -> Mapping[str, str] | None:
    """Returns the answer's headers, or None if the server says that nothing has changed."""
    for pause in BACK_OFF:
        try:
            return _attempt(url, target, conditions, name)
        except TransferError as error:
            if not error.passing:
                raise
            wait = max(pause, error.wait)
            log.info("Downloading %s: %s. Trying again in %.3g s.", name, error, wait)
            time.sleep(wait)
    return _attempt(url, target, conditions, name)


def _attempt(url: str, target: Path, conditions: Mapping[str, str], name: str) -> Mapping[str, str] | None:
    headers = {"User-Agent": f"calib/{VERSION}", **conditions}
    try:
        with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT) as response:
            if response.status_code == HTTPStatus.NOT_MODIFIED and conditions:
                return None
            if response.status_code != HTTPStatus.OK:
                raise _refusal(response)
            _save(response, target, name)
            return response.headers
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise TransferError(f"the server stalled, and timed out after {TIMEOUT:g} s") from None
    except requests.exceptions.SSLError:
        raise TransferError(
            "the secure connection failed (check REQUESTS_CA_BUNDLE)", passing=False
        ) from None
    except requests.ConnectionError:
        raise TransferError("there is no connection to the server") from None
    except urllib3.exceptions.HTTPError:
        raise TransferError("the connection was cut before the file was complete") from None
    except requests.RequestException as error:
        raise TransferError(f"the address is not usable ({type(error).__name__})", passing=False) from None


def _refusal(response: requests.Response) -> TransferError:
    status, wait = response.status_code, _retry_after(response.headers.get("Retry-After", ""))
    reason = f"the server answered {status} {response.reason or ''}".rstrip()
    if wait > LONGEST_WAIT:
        return TransferError(f"{reason}, and asks to wait {wait:,.0f} s", passing=False)
    return TransferError(reason, passing=status >= 500 or status in PASSING, wait=wait, status=status)


def _retry_after(text: str) -> float:
    if text.strip().isdecimal():
        return float(text)
    try:
        return (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0.0


def _save(response: requests.Response, target: Path, name: str) -> None:
    length = response.headers.get("Content-Length", "")
    total = int(length) if length.isdecimal() else None
    started = time.monotonic()
    bar = tqdm(
        desc=name, total=total, unit="B", unit_scale=True, leave=False, disable=not sys.stderr.isatty()
    )
    with bar, target.open("wb") as file:
        # read1 returns whatever has arrived, so that a trickle is noticed.
        while block := response.raw.read1(2**18, decode_content=True):
            file.write(block)
            bar.update(response.raw.tell() - bar.n if total else len(block))
            if max(total or 0, file.tell()) > limits.MAX_BYTES:
                raise TransferError(
                    f"the file is over the limit of {limits.MAX_BYTES:,} bytes", passing=False
                )
            if (elapsed := time.monotonic() - started) > 4 * TIMEOUT and file.tell() < SLOWEST * elapsed:
                raise TransferError("the server sends too slowly", passing=False)
