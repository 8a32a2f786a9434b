"""Renders the HTML templates. Every value is escaped, so a user's text stays text."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from calib.report import formatting
from calib.version import VERSION

if TYPE_CHECKING:
    from jinja2 import Environment

TEMPLATES = Path(__file__).with_name("templates")
FILTERS = ("number", "people", "percent", "day", "listing", "counted")


class Image(NamedTuple):
    """A figure inside a page; the `figure` macro of parts.html shows it."""

    uri: str
    alt: str
    width: int
    height: int
    caption: str = ""


def render(template: str, **values: Any) -> str:
    """A template from templates/. A whole page extends base.html and fills `title` and `body`."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> "Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update({name: getattr(formatting, name) for name in FILTERS})
    environment.globals["version"] = VERSION
    return environment
