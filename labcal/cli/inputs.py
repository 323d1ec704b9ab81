"""The files and the flags that `evaluate`, `convert` and `draft` share."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from labcal.cli.main import Failure
from labcal.engine.errors import InputError
from labcal.readers import Ambiguous, ColumnMapping, File, Question, Reading, ReadOptions, Unrecognised, limits, read
from labcal.readers.files.dates import Order


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("peaks", nargs="+", metavar="PEAKS", help="exports, peak tables or zips that make one batch")
    group = parser.add_argument_group("answers to what a file leaves open")
    group.add_argument("--date-order", choices=("dmy", "mdy"), help="day first or month first, for 12/2/2026")
    group.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark, for 1,234")
    group.add_argument("--sheet", help="the sheet to read where several hold a batch; '*' joins them")
    group.add_argument("--encoding", help="the code page of a file that is not Unicode, such as cp1250")
    group.add_argument("--rows", choices=("runs", "compounds"), help="what a table's rows are, where nothing shows it")
    group = parser.add_argument_group("a table in no known format")
    group.add_argument(
        "--column", action="append", default=[], metavar="FIELD=HEADING", help="where a field is, such as run=Injection"
    )
    group.add_argument("--wide", choices=("area", "height"), help="every other column is a compound and holds this")
    group.add_argument("--ignore", action="append", default=[], metavar="HEADING", help="with --wide: not a compound")


@contextmanager
def refusals() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Failure(str(error)) from None
    except MemoryError:
        raise Failure("there is not enough memory for this batch. Split it.") from None


def load(path: str, limit: int | None = None) -> File:
    try:
        with Path(path).open("rb") as stream:
            limits.check_file_size(path, Path(path).stat().st_size, limit)
            return File(path, stream.read(limits.FILE_BYTES + 1) if not Path(path).is_file() else stream.read())
    except OSError as error:
        cause = "this is a folder. Name its files, or zip it" if Path(path).is_dir() else error.strerror
        raise InputError(f"{cause}.", file=path) from None


def read_batch(paths: Iterable[str], args: Namespace, date_order: Order | None = None) -> Reading:
    options = ReadOptions(
        args.date_order or date_order, args.decimal, args.sheet, args.encoding, _mapping(args), rows=args.rows
    )
    files: list[File] = []
    for path in paths:
        files.append(load(path))
        limits.check_unpacked_size(path, sum(len(file.data) for file in files))
    try:
        return read(files, options)
    except Ambiguous as error:
        raise InputError(f"{error.cause} {_answer(error.question)}", file=error.file, place=error.place) from None
    except Unrecognised as error:
        raise InputError(
            f"{error.cause} For any other table, name its columns with --column.", file=error.file
        ) from None


def print_warnings(reading: Reading) -> None:
    for warning in reading.table.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    for question in reading.questions:
        print(_answer(question), file=sys.stderr)


def write(text: str | bytes) -> None:
    """UTF-8 with plain line breaks, whatever the console or the system would choose."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode("utf-8", "replace") if isinstance(text, str) else text)
    sys.stdout.buffer.flush()


def _answer(question: Question) -> str:
    values = [value if value.isidentifier() else f'"{value}"' for value, _ in question.choices]
    return f"Answer with --{question.option.replace('_', '-')} {' or '.join(values)}."


def _mapping(args: Namespace) -> ColumnMapping | None:
    if not args.column and not args.wide:
        return None
    if not all("=" in pair for pair in args.column):
        raise InputError("--column takes FIELD=HEADING, such as run=Injection.")
    columns = {field.strip(): heading.strip() for field, _, heading in (pair.partition("=") for pair in args.column)}
    return ColumnMapping(columns, "wide" if args.wide else "long", args.wide or "area", tuple(args.ignore))
