"""A survey's rows give its table or a refusal, and every row that is left out is reported."""

import json

import numpy as np
import pandas as pd
import pytest

import ttcore
from ttcore._cli import main
from ttcore._formats.found import Reading
from ttcore._formats.survey import read_survey

QUESTIONS = ["q1", "q2", "q3", "q4"]


@pytest.fixture
def people(rng):
    """Five questions of two answers, which follow one hidden state."""
    agrees = rng.random((300, 5)) < rng.choice([0.2, 0.8], (300, 1))
    return pd.DataFrame(np.where(agrees, "yes", "no"), columns=[*QUESTIONS, "q5"])


def table_of(frame, weights=None):
    answers = (frame[QUESTIONS] == "yes").to_numpy(int)
    return np.histogramdd(answers, [[0, 0.5, 1]] * 4, weights=weights)[0]


def read(frame, **flags):
    return read_survey(frame.to_csv(index=False), Reading(**flags))


@pytest.mark.parametrize("separator", ",;\t| ")
@pytest.mark.parametrize("form", ["respondents", "indexed", "patterns", "codes"])
def test_survey_rows_become_a_table(rng, form, separator):
    codes = rng.integers(0, (3, 2, 2, 4), (200, 4))
    frame = pd.DataFrame(codes, columns=["aim", "trust", "grasp", "aid"])
    frame = frame if form == "codes" else frame.map(lambda code: f"level; {code}")
    frame = frame.value_counts().reset_index() if form == "patterns" else frame
    text = frame.to_csv(index=form == "indexed", header=form != "codes", sep=separator)
    found = read_survey(text, Reading(tied=False))
    assert np.array_equal(found.value, np.histogramdd(codes, (3, 2, 2, 4))[0])
    assert form == "codes" or found.categories[1] == ("trust", ["level; 0", "level; 1"])


@pytest.mark.parametrize("name", ["Freq", "count", "n", "N", "weight", "size"])
@pytest.mark.parametrize("columns", ["1-4", "q1,q2,q3,q4"])
def test_columns_keep_the_real_counts(people, name, columns):
    found = read(people.value_counts().reset_index(name=name), columns=columns)
    assert np.array_equal(found.value, table_of(people))
    assert found.counts == f"column 6 ({name})"


def test_counts_of_an_unknown_name_are_asked_about(people):
    patterns = people.value_counts().reset_index(name="Anzahl")
    advice = "--count 6 if it holds the number of respondents in each row, or --count none"
    with pytest.raises(ValueError, match=advice):
        read(patterns, columns="1-4")
    assert np.array_equal(read(patterns, columns="1-4", count="anzahl").value, table_of(people))
    assert read(patterns, columns="1-4", count="none").value.sum() == len(patterns)


@pytest.mark.parametrize(
    ("name", "scale"), [("N", 4), ("n", 4), ("frequency", 4), ("weight", 120), ("size", 10**6)]
)
def test_a_question_is_not_taken_for_counts_by_its_name(people, rng, name, scale):
    frame = people[QUESTIONS].assign(**{name: rng.integers(1, scale, len(people))})
    with pytest.raises(ValueError, match=r"--columns.*--count"):
        read(frame)
    assert np.array_equal(read(frame, columns="1-4").value, table_of(people))
    assert np.array_equal(read(frame, count=name).value, table_of(people, frame[name]))
    with_index = read_survey(frame.to_csv(index_label="id"), Reading(columns="2-5"))
    assert np.array_equal(with_index.value, table_of(people))


def test_a_weight_among_other_measurements_is_no_count(people, rng):
    frame = people.assign(height=rng.normal(170, 9, 300), weight=rng.integers(50, 99, 300))
    assert np.array_equal(read(frame, columns="1-4").value, table_of(people))


def test_repeated_visits_of_one_patient_are_no_table(people, rng):
    patients = np.arange(300) // 3
    frame = people.assign(id=patients, visit=np.arange(300) % 3, age=20 + patients % 7)
    assert np.array_equal(read(frame, columns="1-4").value, table_of(people))


@pytest.mark.parametrize("name", ["N", "freq"])
@pytest.mark.parametrize(("questions", "answers"), [(24, 2), (4, 40)])
def test_rows_that_could_hardly_repeat_are_no_proof_of_a_table(rng, name, questions, answers):
    frame = pd.DataFrame(rng.integers(1, answers + 1, (60, questions + 2))).add_prefix("q")
    with pytest.raises(ValueError, match="may be counts"):
        read(frame.rename(columns={"q5": name}), columns="1-4", tied=False)


@pytest.mark.parametrize("name", ["n", "Frequency", "count"])
def test_counts_are_not_dropped_for_a_repeated_row_or_a_withheld_cell(people, name):
    patterns = people[QUESTIONS].value_counts().reset_index(name=name)
    with pytest.raises(ValueError, match="may be counts"):
        read(pd.concat([patterns, patterns[:1]]), columns="1-4")
    withheld = patterns.astype({name: str}).replace({name: {str(patterns[name].min()): "<5"}})
    with pytest.raises(ValueError, match="column 5: '<5'"):
        read(withheld, columns="1-4")


@pytest.mark.parametrize(
    ("before", "after", "flag"),
    [
        ("0,1,2,3\n", "", "--header"),
        ("1,2,3,4\n", "", "--header"),
        ("", "All,All,All,All\n", "--totals"),
        ("", "# by me, May 3, 2024, Berlin\n", "--lines"),
    ],
)
def test_a_row_that_may_be_no_respondent_is_refused(people, before, after, flag):
    text = before + people[QUESTIONS].to_csv(index=False, header=not before) + after
    with pytest.raises(ValueError, match=flag):
        read_survey(text.replace("yes", "1").replace("no", "2") if before else text, Reading())


def test_a_minus_is_an_answer_beside_a_plus(people):
    found = read(people[QUESTIONS].replace({"no": "+", "yes": "-"}))
    assert np.array_equal(found.value, table_of(people))


def test_columns_may_be_named_by_years(people):
    frame = people.set_axis(range(2019, 2024), axis=1)
    found = read(frame, header=True, columns="2019,2020,2021,2022")
    assert np.array_equal(found.value, table_of(people))


def test_a_few_respondents_who_all_differ_are_no_proof_of_a_table():
    rows = "O,C,E,A,N\n1,2,3,1,2\n2,2,1,3,1\n3,1,2,2,2\n1,3,3,2,3\n"
    with pytest.raises(ValueError, match=r"column 5 \(N\) may be counts"):
        read_survey(rows, Reading())
    assert read_survey("a,b,c,d,n\nx,x,y,y,7\nx,y,y,x,2\n", Reading()).value.sum() == 9


@pytest.mark.parametrize("gap", ["", " ", "NA", "n/a", "-", "—", ".", "#N/A", "#DIV/0!", "Err:502"])
def test_rows_with_a_missing_answer_are_left_out_and_counted(people, gap):
    people.loc[0, "q1"] = people.loc[5, "q4"] = people.loc[9, "q5"] = gap
    found = read(people, columns="1-4")
    assert np.array_equal(found.value, table_of(people.drop([0, 5])))
    assert "lines 2, 7 (2 of 300 rows, with a missing answer)" in found.skipped


def test_case_and_spacing_make_no_category(people):
    frame = people[QUESTIONS].replace("yes", "yes please")
    rows = frame.index[frame["q2"] != "no"][:3]
    frame.loc[rows, "q2"] = ["Yes Please", " yes  please", "YES PLEASE"]
    found = read(frame)
    assert np.array_equal(found.value, table_of(people))
    assert found.categories[1] == ("q2", ["no", "yes please"])
    assert "'Yes Please' as 'yes please'" in found.merged


def test_the_questions_wording_is_no_respondent(people):
    header, *rows = people[QUESTIONS].to_csv(index=False).splitlines()
    text = "\n".join([header, 'Tea?,"Coffee,\nor not?",Walk?,Cycle?', "{a},{b},{c},{d}", *rows])
    with pytest.raises(ValueError, match=r"line 2 .* --lines 1,3,5-,"):
        read_survey(text, Reading(tied=False))
    assert np.array_equal(read_survey(text, Reading(lines="1,5-")).value, table_of(people))


def test_a_header_that_comes_again_and_a_total_are_no_respondents(people):
    text = people[QUESTIONS].to_csv(index=False)
    with pytest.raises(ValueError, match="--header"):
        read_survey(2 * text, Reading())
    found = read_survey(2 * text + "Total,,,\n", Reading(header=True))
    assert np.array_equal(found.value, 2 * table_of(people))
    assert found.skipped == ["lines 1, 302 (header)", "line 603 (totals)"]


def test_rows_may_end_in_a_separator_or_in_free_text_and_may_have_rs_header():
    for text, flags in [
        ("a,b,c,d,\nx,x,y,y,\nx,x,y,y,\n", {}),
        ("a,b,c,d,why\nx,x,y,y,well, then\nx,x,y,y\n", {"columns": "1-4"}),
        ('"a" "b" "c" "d"\n"1" "x" "x" "y" "y"\n"2" "x" "x" "y" "y"\n', {"columns": "a,b,c,d"}),
    ]:
        assert read_survey(text, Reading(**flags)).value.tolist() == [[[[2]]]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b,c,d\nx,NA,y,y", "every row has a missing answer"),
        ("a,b,c,d\nx,u,y,y\nx,u,y,y", "--no-tied"),
        ("a,b,c,d,e\nx,x,y,y,1\nx,x,y,y,2", "--columns.*--count"),
        ("a,b,c,Freq\nx,x,y,4\nx,y,y,2", "beside the counts in column 4"),
        ("a,b,c,d,n\nx,x,y,y,-9", "line 2, column 5: '-9' is not a count"),
        ("a,b,c,d,n\nx,x,y,y,\ny,x,y,y,", "the column 'n' is empty"),
    ],
)
def test_doubtful_survey_rows_are_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_survey(text, Reading())


def test_the_command_gives_the_sample_the_classes_and_the_likelihood(people, tmp_path, capsys):
    people[QUESTIONS].value_counts().reset_index().to_csv(path := tmp_path / "s.csv", index=False)
    arguments = ["decompose", str(path), "--model", "latent", "--states", "1", "--no-tied"]
    assert main([*arguments, "--json"]) == 1
    summary = json.loads(capsys.readouterr().out)
    independent = sum(n * np.log(n / 300) for q in QUESTIONS for n in people[q].value_counts())
    assert summary["log_likelihood"] == pytest.approx(independent)
    assert summary["bic"] == pytest.approx(4 * np.log(300) - 2 * independent)
    assert (summary["samples"], summary["counts"]) == (300, "column 5 (count)")
    assert np.allclose(summary["class_sizes"], [[1], [1]])
    main(arguments)
    assert "samples  300\n" in capsys.readouterr().out


def test_a_misfit_says_whether_more_states_would_fit(people):
    model = ttcore.fit_latent_model(table_of(people), states=1, rng=0)
    assert (model.success, "try states=(2, 2)" in model.message) == (False, True)
    parity = 10 + 90 * (np.indices((2,) * 4).sum(axis=0) % 2)
    model = ttcore.fit_latent_model(parity, states=1, rng=0)
    assert (model.success, "states=" in model.message) == (False, False)
