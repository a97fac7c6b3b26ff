"""Quotes and line breaks in the cells of a CSV file."""

import csv
import io
import random
from math import pi

import numpy as np
import pytest

import femheat as fh

BOILING = [[0, 20], [60, 100], [120, 100]]  # 68 °F is 20 °C, and 212 °F is 100 °C
PIECES = ["valve", " open", "\n", "\n\n", '"', '5" pipe', ",", ";", "\t", "|", "# x", "1,99", "1;99", " 3 4 ", "[K]"]


@pytest.mark.parametrize("separator", ",;\t| ")
def test_whatever_the_csv_module_writes_is_read(log, separator):
    rng = random.Random(1)
    for _ in range(400):
        header = [
            rng.choice(["Time [min]", "Time\n(min)"]),
            rng.choice(["Ambient\n[°F]", 'The "air"\nin\n°F']),
            "A\nnote",
        ]
        rows = [[t, T, "a" + "".join(rng.choices(PIECES, k=4))] for t, T in [(0, 68), (1, "212\n"), (2, 212)]]
        order, text = rng.sample(range(3), 3), io.StringIO()
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])
        writer = csv.writer(text, delimiter=separator, quoting=csv.QUOTE_NONNUMERIC if separator == " " else quoting)
        writer.writerows([["Trial 7\nsecond day"]] * rng.randrange(2))
        writer.writerows([row[each] for each in order] for row in [header, *rows])
        np.testing.assert_allclose(log(text.getvalue()), BOILING, err_msg=repr(text.getvalue()))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ('0,68,"first\nsecond"\n1,212,\n2,212,end', ""),
        ('0, 68, "first\n\n# second" \n1, 212\n2, 212', ""),
        ('0,68,5" pipe\n1,212,6" pipe\n2,212,7"', ""),
        ('0,68,"\n1,212,"\n2,212,"', ""),
        ('0,68,"hot" side\n1,212\n2,212\n# so,"called', ""),
        ('0,68,"oops\n1,212,x\n2,212,"end"', "Line 2 opens a quote"),
        ('0,68\n1,212\n2,"212', "Line 4 opens a quote"),
        ('0,68,"was\n0.5,99,x"\n1,212\n2,212', "line 2 takes in lines that look like rows"),
    ],
)
def test_stray_quotes_lose_no_row_unannounced(log, text, doubt):
    rows = log("t [min],T [°F],Note\n" + text)
    np.testing.assert_allclose(rows, BOILING)
    assert [doubt in note for note in rows.notes] == [True] * bool(doubt)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('t,"T\n[°F]",Note\n0,1,"a\n\nb"\n2,n/a,c\n3,1,d', "Line 6 has 'n/a'"),
        ('t;T;Note\r\n5;1;"a\r\nb"\r\n2;1;c', "Line 4 goes back"),
        ('t,T\n0,1\n1,"20\n300"\n2,1', "Line 3 has '20 300', which is not a number"),
        ('Time [min],"Ambient\n[°F]\n0,68\n1,212', "Line 1 opens a quote"),
        ('Time [min],"The "air"\n[°F]"\n0,68\n1,212', "stands below 'Time"),
        ("Time [min],Ambient\n[°F]\n0,68\n1,212", "stands below 'Time"),
        ("Time,Ambient,Unit\n0,68,°F\n1,212,°F", "cells show '°F'"),
    ],
)
def test_refusals_count_the_lines_of_the_file(log, text, cause):
    with pytest.raises(fh.InputError, match=cause):
        log(text)


def test_a_profile_with_wrapped_headers(body):
    assert body('"r\n[mm]";"z\n[mm]"\n20;0\n20;100').volume == pytest.approx(pi * 0.02**2 * 0.1)
    (note,) = body('r,z,note\n1,0\n1,1,"oops\n2,2,x\n2,3,5"')._shape.notes
    assert note.startswith("shape.csv: A quoted cell of line 3 takes in lines")
