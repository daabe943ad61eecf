"""Delimited text gives the user's matrix or a refusal, and never another matrix."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ttcore._formats.delimited import decode
from ttcore._formats.found import Reading
from ttcore._formats.labels import read_matrix


def matrix(data, **flags):
    return read_matrix(decode(data), Reading(**flags)).value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "content",
    [
        "1.5,-2\n3,4000.25",
        "Größe,b\r\n1.5, -2\r\n3, 4000.25\r\n\r\n,\r\n",
        "sep=;\nA title\n\nx;y;\n1,5;-2;\n3;4.000,25;\n",
        '"1,5","-2"\n"3","4000,25"\n',
        '1.5,-2,\n3,"4,000.25",\n',
        "\tx\ty\na\t1,5\t-2\nb\t3\t4000,25\n",
        ",0,1\n0,1.5,-2\n1,3,4000.25\n",
        "# a comment\n  1.5e0   -2\r  3   4.00025D3\r",
        "1,5 -2\n3 4000,25\n",
    ],
)
def test_text_as_spreadsheets_save_it(content, encoding):
    assert matrix(content.encode(encoding)).tolist() == [[1.5, -2], [3, 4000.25]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,2\n3", "line"),
        ("1,2,3\n4,,6", "line 2, column 2: the cell is empty"),
        ("1,x\n3,4", "line 1, column 2: 'x' is not a number"),
        ("1,2\n#N/A,4", "'#N/A' is not a number"),
        ("1,234\t2\n3\t4", "ambiguous"),
        ("1.5;2,5\n3;4", "line 1: '2,5'"),
        ("0,1\n1.5,2\n3,4", "--header"),
        ("a,b\n", "no numbers"),
        ("NA,NA\n1.5,2\n3,4.5", "line 1 may be column labels"),
    ],
)
def test_doubtful_text_is_refused(content, cause):
    with pytest.raises(ValueError, match=cause):
        matrix(content.encode())


def test_options_settle_what_is_ambiguous():
    assert matrix(b"1,234\t2", decimal="comma").tolist() == [[1.234, 2]]
    assert matrix(b"1,234\t2", decimal="point").tolist() == [[1234, 2]]
    assert matrix(b"0,1\n1.5,2", header=True).tolist() == [[1.5, 2]]
    assert matrix(b"0,1\n1.5,2", header=False).tolist() == [[0, 1], [1.5, 2]]


@pytest.mark.parametrize(
    ("text", "flags", "skipped"),
    [
        ('"V1" "V2"\n"1" 3 8\n"2" -8 12', {}, "line 1 (header), column 1 (labels)"),
        ("V1 V2\n1 3 8\n2 -8 12", {}, "line 1 (header), column 1 (index)"),
        ("id,a,b\n0,3,8\n1,-8,12", {}, "line 1 (header), column 1 (index)"),
        ("name,idx,a,b\nx,1,3,8\ny,1,-8,12", {}, "column 1 (labels), column 2 (index)"),
        ("name,a,b\nx,3,8\ny,-8,12\nTotal,-5,20", {}, "line 4 (totals)"),
        (",a,b,All\n1,3,8,11\n2,-8,12,4\nAll,-5,20,15", {}, "line 4 (totals), column 4 (totals)"),
        (",2019,2020\nx,3,8\ny,-8,12", {}, "line 1 (header)"),
        ("city,2019,2020\nx,3,8\ny,-8,12", {"header": True}, "line 1 (header)"),
        ("year,a,b\n2019,3,8\n2020,-8,12", {"index": True}, "column 1 (index)"),
        ("1,3,8\n2,-8,12", {"index": True}, "column 1 (index)"),
        ("3,8\n-8,12\n-5,20", {"totals": True}, "line 3 (totals)"),
        ("2 2\n3 8\n-8 12", {"header": True}, "line 1 (header)"),
        ("3,8,kg\n-8,12,kg\nby me", {"lines": "1-2", "columns": "1-2"}, "all but columns 1-2"),
    ],
)
def test_labels_are_skipped_or_refused_with_their_flag(text, flags, skipped):
    found = read_matrix(text, Reading(**flags))
    assert found.value.tolist() == [[3, 8], [-8, 12]]
    assert skipped in ", ".join(found.skipped)
    if flags:
        with pytest.raises(ValueError, match=f"--{next(iter(flags))}"):
            read_matrix(text, Reading())


def test_places_are_the_files_own():
    with pytest.raises(ValueError, match="line 5, column 3: 'x'"):
        read_matrix("# note\n\nname,a,b\nu,1.5,2\nv,3,x", Reading())


def is_ordinary(header, index, corner, totals, marks):
    """Whether the file itself marks its labels and totals."""
    if (totals in ("row", "both") and index is None) or (
        totals in ("column", "both") and header is None
    ):
        return False
    if header in (None, "words") and index in (None, "words"):
        return True
    if header is None or index is None:
        return False
    if header == "words":
        return corner != "town"
    return corner is None and marks[0] != " "


def looks_like_labels(truth):
    for rows in (truth, truth.T):
        steps = set(np.diff(rows[0]))
        is_even = len(steps) == 1 and (len(rows[0]) > 2 or steps == {1})
        if is_even or any((2 * rows[i] == rows.sum(axis=0)).all() for i in (0, -1)):
            return True
    return False


@settings(max_examples=400)
@given(
    seed=st.integers(0, 2**32),
    whole=st.booleans(),
    header=st.sampled_from([None, "words", 0, 1, 2001]),
    index=st.sampled_from([None, "words", 0, 1, 2001]),
    corner=st.sampled_from([None, "id", "town", False]),
    totals=st.sampled_from([None, "row", "column", "both"]),
    marks=st.sampled_from([",.", ";,", "\t.", " .", "|."]),
    quoting=st.sampled_from([0, 1, 2]),
)
def test_any_dialect(seed, whole, header, index, corner, totals, marks, quoting):
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 6, 2)
    truth = rng.integers(-99, 99, shape) if whole else rng.normal(size=shape).round(4) + 1e-5

    def labels(kind, count):
        return [f"v{i}" if kind in (None, "words") else kind + i for i in range(count)]

    frame = pd.DataFrame(truth, labels(index, shape[0]), labels(header, shape[1]))
    if totals in ("column", "both"):
        frame["Total"] = frame.sum(axis=1)
    if totals in ("row", "both"):
        frame.loc["Total"] = frame.sum()
    options = {"header": header is not None, "index": index is not None, "index_label": corner}
    text = frame.to_csv(sep=marks[0], decimal=marks[1], quoting=quoting, **options)
    try:
        found = read_matrix(text, Reading()).value
    except ValueError as error:
        assert re.search("--[a-z]+", str(error))
        # Small whole numbers can be evenly spaced, or add up, by chance.
        is_chance = whole and "may be" in str(error) and looks_like_labels(truth)
        assert is_chance or not is_ordinary(header, index, corner, totals, marks), text
    else:
        assert found.shape == truth.shape, text
        assert np.allclose(found, truth, rtol=1e-12, atol=0)


def test_a_named_column_that_is_empty_is_not_dropped_in_silence():
    found = read_matrix("a,b,c,\n1.5,2.5,,\n3.5,0.5,,", Reading())
    assert found.value.tolist() == [[1.5, 2.5], [3.5, 0.5]]
    assert found.skipped == ["line 1 (header)", "column 3 (empty)"]


@pytest.mark.parametrize("label", ["% change", "# of runs", "#3", "%"])
def test_a_row_shaped_like_data_is_no_comment(label):
    found = read_matrix(f"# by me\nname,a,b\nx,3,8\n{label},-8,12\n% the end", Reading())
    assert found.value.tolist() == [[3, 8], [-8, 12]]
    assert found.skipped[0] == "lines 1, 5 (comment)"


@pytest.mark.parametrize("comment", ["# a,b", "# 5,6", "%5,6", "# 2 2"])
def test_a_comment_among_plain_numbers_stays_one(comment):
    for text in (f"{comment}\n3,8\n-8,12", f"{comment}\n3 8\n-8 12".replace(",", " ")):
        assert read_matrix(text, Reading()).value.tolist() == [[3, 8], [-8, 12]]


@pytest.mark.parametrize(
    ("text", "skipped"),
    [
        ("3,8\n\n-8,12\n\n", ["line 2 (empty)"]),
        ("3,8\n,\n , \n-8,12", ["lines 2, 3 (empty)"]),
        ("3,,8\n-8,,12", ["column 2 (empty)"]),
        (",3,8\n,-8,12", ["column 1 (empty)"]),
        ("x,,3,8\ny,,-8,12", ["column 2 (empty)", "column 1 (labels)"]),
    ],
)
def test_an_empty_row_or_column_inside_the_data_is_reported(text, skipped):
    found = read_matrix(text, Reading())
    assert (found.value.tolist(), found.skipped) == ([[3, 8], [-8, 12]], skipped)


def test_an_empty_corner_over_numbers_like_the_rest_is_asked_about():
    text = ",5.75,2.31,-9.12\n6.33,3.12,-3.75,4.06\n2.55,2.05,0.19,3.82\n"
    with pytest.raises(ValueError, match=r"line 1, column 1: the cell is empty.*--header"):
        read_matrix(text, Reading())
    assert read_matrix(text, Reading(header=True)).value[:, 0].tolist() == [3.12, 2.05]


def test_a_name_alone_does_not_make_an_index():
    with pytest.raises(ValueError, match="--no-index"):
        read_matrix("sample,b\n0.3,8.5\n-8.1,12.5", Reading())


def test_columns_go_by_name_and_a_label_may_span_lines():
    text = 'id,"mass\n(kg)",b,a\nx,0,8,3\ny,0,12,-8'
    assert read_matrix(text, Reading(columns="a, B")).value.tolist() == [[3, 8], [-8, 12]]
    for columns, cause in [("a,z", "no column is named 'z'"), ("a,4", "twice"), ("4-3", "back")]:
        with pytest.raises(ValueError, match=cause):
            read_matrix(text, Reading(columns=columns))
    with pytest.raises(ValueError, match="lists a line twice"):
        read_matrix(text, Reading(lines="3-4,4"))
    with pytest.raises(ValueError, match="line 4, column 3: 'x'"):
        read_matrix(text.replace("12", "x"), Reading())
