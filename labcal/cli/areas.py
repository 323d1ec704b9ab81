"""Verify the areas in a signal file's own peak table."""

import json
from argparse import ArgumentParser, Namespace

from labcal.cli import inputs
from labcal.engine.signals.areas import verify_listed
from labcal.readers import limits
from labcal.readers.signals import read_signal


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="an ANDI netCDF or mzML file")
    parser.add_argument("--json", action="store_true", help="print JSON, for programs")


@inputs.refusals()
def run(args: Namespace) -> int:
    chromatogram = read_signal(inputs.load(args.file, limits.SIGNAL_BYTES))
    pairs = list(zip(chromatogram.peaks, verify_listed(chromatogram), strict=True))
    if args.json:
        peaks = [
            {
                "name": peak.name or None,
                "rt": peak.rt,
                "area": peak.area,
                "recomputed": found.recomputed,
                "outcome": found.outcome,
                "reason": found.reason or None,
            }
            for peak, found in pairs
        ]
        inputs.write(json.dumps({"peaks": peaks}, ensure_ascii=False) + "\n")
    elif pairs:
        lines = [f"{'Peak':24} {'RT (min)':>9} {'Area':>13} {'From signal':>13}  Outcome"]
        lines += [
            f"{peak.name:24} {_number(peak.rt, '.3f'):>9} {_number(peak.area):>13} {_number(found.recomputed):>13}  "
            + f"{found.outcome.replace('_', ' ').capitalize()}. {found.reason}".rstrip()
            for peak, found in pairs
        ]
        inputs.write("\n".join(lines) + "\n")
    else:
        inputs.write("The file has a signal and no peak table, so there is no area to verify.\n")
    return 0


def _number(value: float | None, style: str = ".7g") -> str:
    return "–" if value is None else format(value, style)
