"""A place's history in 80 columns."""

from collections.abc import Iterator, Sequence

from calib.report.formatting import counted, people, short
from calib.report.history.values import Json, estimate_text, fitted, notes, own_flags, parameter_tracks
from calib.report.terminal import wrapped

MOST_COLUMNS = 3  # of parameters: the first run, and the latest ones


def history_text(label: str, runs: Sequence[Json]) -> str:
    synthetic = " (synthetic)" if any(run.get("synthetic") for run in runs) else ""
    lines = [wrapped(f"{label}{synthetic}: {counted(len(runs), 'run')}")]
    lines += ["", f"{'as of':<13}{'end (90% interval)':<39}size in cases (90% interval)"]
    lines += [f"{run['as_of']}{' !' if own_flags(run['flags']) else '':<3}{_forecast(run)}" for run in runs]
    if said := notes(runs):
        lines.append("")
    lines += [wrapped(note, f"{as_of}   ") for as_of, note in said]
    return "\n".join([*lines, *_parameters(fitted(runs))])


def _forecast(run: Json) -> str:
    if not (forecast := run.get("forecast")):
        return "no forecast" if run["status"] == "fitted" else str(run["status"])
    end, size = forecast["end"], forecast["size"]
    wave = f", wave {forecast['wave']}" if forecast["wave"] > 1 else ""
    if forecast["basis"] in ("observed", "reference-curve"):
        when = f"{end['median']} ({forecast['basis']}{wave})"
        return f"{when:<39}{people(size['median'])}"
    median, low, high = (short(float(f"{size[mark]:.3g}")) for mark in ("median", "low90", "high90"))
    return f"{end['median']} ({end['low90']} to {end['high90']})  {median} ({low} to {high})"


def _parameters(runs: Sequence[Json]) -> Iterator[str]:
    shown = [runs[0], *runs[1 - MOST_COLUMNS :]] if len(runs) > MOST_COLUMNS else runs
    for model, tracks in parameter_tracks(shown).items():
        yield ""
        yield _line(model, [run["as_of"] for run in shown])
        for name, estimates in tracks.items():
            yield _line(f"  {name}", [_brief(each) for each in estimates])
    if any(each and each["identified"] is False for each in _estimates(shown)):
        yield "\nA range or a bound stands for a parameter that the data does not identify."
    if len(shown) < len(runs):
        yield "\nThese are the parameters of the first and the latest runs. The page has all."


def _estimates(runs: Sequence[Json]) -> Iterator[Json | None]:
    return (each for tracks in parameter_tracks(runs).values() for track in tracks.values() for each in track)


def _brief(estimate: Json | None) -> str:
    return estimate_text(estimate, interval=False).replace(" million", "M").replace(" billion", "bn")


def _line(name: str, cells: Sequence[str]) -> str:
    return f"{name:<20}" + "".join(f" {cell:>19}" for cell in cells)
