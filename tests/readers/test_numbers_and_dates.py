from datetime import UTC, datetime, timedelta, timezone

import pytest

from labcal.engine.errors import InputError
from labcal.readers import Ambiguous
from labcal.readers.files.dates import date_readings
from labcal.readers.files.numbers import parse_number
from tests.support.exports import reading_of, refusal_of, table_of

EVENING = datetime(2026, 3, 14, 19, 48)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0,5", 0.5), (" 1.234 ", 1.234), ("0,125", 0.125), ("1 234,5", 1234.5), ("1.234,5", 1234.5),
        ("1,234.5", 1234.5), ("1'234.5", 1234.5), ("1,234,567", 1234567), ("−2e-3", -0.002), ("1,234E+03", 1234),
        ("4930.", 4930), ("１２", 12),
    ],
)  # fmt: skip
def test_a_typed_number_is_read_in_any_usual_spelling(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["", "12x4", "1e999", "nan", "inf", "1_000", "1,23,4", "1.2.3", "12 34"])
def test_what_is_no_finite_number_is_refused(text):
    with pytest.raises(InputError, match="is not a"):
        parse_number(text)


def test_a_typed_number_with_two_meanings_is_refused_with_both():
    with pytest.raises(InputError, match=r"1\.234 or 1234"):
        parse_number("1,234")


def areas(*cells, delimiter=";", **options):
    rows = [delimiter.join((f"S{number}", "A", cell)) for number, cell in enumerate(cells)]
    text = "\n".join([delimiter.join(("run", "compound", "area")), *rows, ""])
    return [peak.area for peak in table_of(text, **options).peaks]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("1,234", "2,5"), [1.234, 2.5]),
        (("1,234", "2.5"), [1234, 2.5]),
        (("1.234", "2,5"), [1234, 2.5]),
        (("1.234", "1.234.567"), [1234, 1234567]),
    ],
)
def test_a_later_number_settles_the_decimal_mark(cells, values):
    assert areas(*cells) == values


@pytest.mark.parametrize(("cells", "delimiter"), [(("1,234", "17"), "\t"), (("1.234",), ";"), (("850", "1.234"), "\t")])
def test_a_mark_that_nothing_settles_is_asked_about(cells, delimiter):
    with pytest.raises(Ambiguous, match=r"line \d, column area: '1.234' could be") as asked:
        areas(*cells, delimiter=delimiter)
    assert asked.value.question.option == "decimal"


def test_the_answer_decides_only_what_the_file_leaves_open():
    assert areas("1,234", decimal="comma") == [1.234]
    assert areas("1,234", decimal="point") == [1234]
    assert areas("1,234", "2.5", decimal="comma") == [1234, 2.5]


def test_a_retention_time_is_never_in_the_thousands():
    peak = table_of('run,compound,area,rt\nS1,A,"1,250","9,754"\n').peaks[0]
    assert (peak.area, peak.rt) == (1.25, 9.754)


def test_two_decimal_marks_in_one_file_are_refused():
    assert "line 3, column area: '2,5' does not fit" in refusal_of("run;compound;area\nS1;A;1.5\nS2;A;2,5\n")


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14T19:48:00", "2026/3/14 19:48", "14.03.2026 19:48", "14/3/26 7:48 pm", "3/14/2026 7:48:00 PM",
        "14-Mar-26 19:48:00", "Sat Mar 14 19:48:00 2026", "March 14th, 2026 at 7:48 p.m.", "14. März 2026 19:48",
        "20260314_194800", "46095.825", "2026年3月14日 下午7:48", "14.03.2026 19.48.00",
    ],
)  # fmt: skip
def test_a_date_is_read_in_any_usual_spelling(text):
    assert set(date_readings(text).values()) == {EVENING}


def test_a_zone_is_kept_and_twelve_am_is_midnight():
    assert date_readings("2026-03-14T19:48:00Z")["dmy"] == EVENING.replace(tzinfo=UTC)
    assert date_readings("2026-03-14 19:48 -07:00")["dmy"] == EVENING.replace(tzinfo=timezone(timedelta(hours=-7)))
    assert date_readings("14/3/2026 12:05 am")["dmy"] == datetime(2026, 3, 14, 0, 5)


def dated(*dates, first=0):
    return "run,acquired,compound,area\n" + "".join(f"S{n},{date},A,1\n" for n, date in enumerate(dates, first))


def test_day_and_month_that_cannot_be_told_apart_give_no_times_and_a_question():
    reading = reading_of(dated("12/2/2026 9:00"))
    assert reading.table.runs[0].acquired is None
    assert "date_order" in reading.table.warnings[0]
    assert dict(reading.questions[0].choices) == {
        "dmy": "Day first: 12 February 2026",
        "mdy": "Month first: 2 December 2026",
    }
    assert table_of(dated("12/2/2026 9:00"), date_order="mdy").runs[0].acquired == datetime(2026, 12, 2, 9)


def test_another_date_of_the_batch_settles_the_order_whatever_was_answered():
    table = table_of(dated("12/2/2026 9:00"), dated("13/2/2026 9:00", first=1), date_order="mdy")
    assert table.runs[0].acquired == datetime(2026, 2, 12, 9)


def test_dates_in_both_orders_and_impossible_ones_are_refused():
    assert "has the day first" in refusal_of(dated("13/2/2026 9:00", "2/14/2026 9:00"))
    assert "is not a date" in refusal_of(dated("2026-02-30 9:00"))


def test_dates_without_times_are_not_taken_for_midnight():
    table = table_of(dated("2026-03-14"))
    assert table.runs[0].acquired is None
    assert "no times of day" in table.warnings[0]
