"""Print any export as labcal's peak table."""

import sys
from argparse import ArgumentParser, Namespace

from labcal.cli import inputs
from labcal.readers import peak_table


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_arguments(parser)


@inputs.refusals()
def run(args: Namespace) -> int:
    reading = inputs.read_batch(args.peaks, args)
    inputs.write(peak_table.write(reading.table))
    inputs.print_warnings(reading)
    for note in reading.ignored:
        print(f"Not read in {note}", file=sys.stderr)
    return 0
