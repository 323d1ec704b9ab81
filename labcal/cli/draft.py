"""Print a method drafted from exports."""

import textwrap
from argparse import ArgumentParser, Namespace

from labcal.cli import inputs
from labcal.readers.drafts.draft import draft
from labcal.readers.method_file import dump_method


def add_arguments(parser: ArgumentParser) -> None:
    inputs.add_arguments(parser)


@inputs.refusals()
def run(args: Namespace) -> int:
    reading = inputs.read_batch(args.peaks, args)
    drafted = draft(reading.table)
    method = drafted.method.model_copy(update={"date_order": args.date_order})
    comments = [
        textwrap.fill(f"{note.heading}: {note}", 110, initial_indent="# ", subsequent_indent="#   ")
        for note in drafted.notes
    ]
    inputs.write("\n".join([*comments, "", dump_method(method)]))
    inputs.print_warnings(reading)
    return 0
