import json
from pathlib import Path
from typing import Annotated, Any

import typer

from cellwire.commands import _terminal as terminal
from cellwire.commands._log_options import print_warnings, with_log_options
from cellwire.files.logs import LogOptions, read_log, write_bdf


@with_log_options
def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A cycler's log or a load profile.")],
    reading: LogOptions,
    as_json: Annotated[bool, typer.Option("--json", help="Print the same as JSON.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write it in the Battery Data Format: .bdf.csv or .bdf.parquet."
        ),
    ] = None,
) -> None:
    """Read a cycler's log, and print what it holds and what was assumed."""
    log = read_log(file, **reading.reading())
    if out is not None:
        write_bdf(log, out)
    if as_json:
        terminal.say(json.dumps(log.summary(), indent=2, allow_nan=False))
        print_warnings(log)
    else:
        _print_summary(log.summary())
    if out is not None:
        (terminal.remark if as_json else terminal.say)(f"Wrote {out}")


def _print_summary(summary: dict[str, Any]) -> None:
    lines = [
        ("rows", "rows", "{rows:,}"),
        ("duration", "duration_s", "{duration_s:.10g} s"),
        ("voltage", "first_voltage", "first {first_voltage:.4f} V, last {last_voltage:.4f} V"),
        ("", "min_voltage", "between {min_voltage:.4f} and {max_voltage:.4f} V"),
        ("discharge", "max_discharge_current", "up to {max_discharge_current:.5g} A"),
        ("charge", "max_charge_current", "up to {max_charge_current:.5g} A"),
        ("net charge", "net_ah", "{net_ah:+.5g} Ah into the cell"),
        ("", "counter_ah", "{counter_ah:+.5g} by the counter, {integral_ah:+.5g} by the current"),
        ("temperature", "min_temperature", "{min_temperature:.1f} to {max_temperature:.1f} °C"),
    ]
    terminal.say(summary["file"])
    for label, needed, text in lines:
        if summary[needed] is not None:
            terminal.say(f"  {label:<12} {text.format(**summary)}")
    terminal.say("How it was read")
    for note in summary["notes"]:
        terminal.say(f"  {'Warning: ' if note in summary['warnings'] else ''}{note}")
