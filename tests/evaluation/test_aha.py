import json

import pytest

from ecgreview.evaluation.aha import aha_tables
from ecgreview.study.records import Sample, Score
from ecgreview.study.truth import Case


def tables(*groups):
    """Each group is a rhythm, its truth, and the probabilities of its samples, by patient."""
    cases, scores = [], {}
    for rhythm, truth, patients in groups:
        for patient, probabilities in enumerate(patients):
            for probability in probabilities:
                sample = Sample(f"s{len(cases):04}", "ab" * 4, 0, 250, 0, 800, f"p{patient}")
                cases.append(Case(sample, rhythm, truth, truth))
                scores[sample.id] = Score(sample.stretch, sample.patient, truth, probability)
    return cases, scores


def rows(*groups, table="all_samples"):
    data = aha_tables(*tables(*groups), 0.5)[table].to_data()
    json.dumps(data, allow_nan=False)
    return {row["rhythm"]: row for row in data["rows"] + data["intermediate"]}


@pytest.mark.parametrize(
    ("rhythm", "truth", "row", "right", "total", "bound", "status"),
    [
        # The bounds are those printed in the papers.
        ("VF", True, "Coarse VF", 201, 204, 96.9, "met"),
        ("VT", True, "Rapid VT", 43, 44, 92.3, "too few"),
        ("NSR", False, "NSR", 99, 99, 98.0, "too few"),
        ("NSR", False, "NSR", 244, 248, 97.0, "not met"),
        ("SVT", False, "SVT", 47, 48, 92.9, "met"),
        ("AF", False, "Other", 146, 147, 97.6, "met"),
    ],
)
def test_a_row_against_its_goal(rhythm, truth, row, right, total, bound, status):
    said = [float(truth)] * right + [float(not truth)] * (total - right)
    found = rows((rhythm, truth, [said]))[row]
    assert (found["correct"], found["samples"], found["status"]) == (right, total, status)
    assert 100 * found["lower_bound"] == pytest.approx(bound, abs=0.05)


def test_a_result_at_the_goal_does_not_exceed_it():
    assert rows(("VF", True, [[1.0] * 900 + [0.0] * 100]))["Coarse VF"]["status"] == "not met"


def test_labels_choose_the_row_and_nothing_goes_missing():
    found = rows(("VT", None, [[0.9, 0.1, 0.1]]), ("SVT", True, [[0.9]]), ("ASYS", False, [[None, 0.0]]))
    assert (found["Other VT"]["shocked"], found["Other VT"]["status"]) == (1, "report only")
    assert found["Other, labelled shock"]["correct"] == 1
    assert (found["Asystole"]["samples"], found["Asystole"]["unanalysable"]) == (1, 1)
    assert (found["Rapid VT"]["result"], found["Rapid VT"]["status"]) == (None, "too few")


def test_one_sample_a_patient_and_rhythm_is_the_first_whatever_its_result():
    groups = ("VF", True, [[0.1, 0.9, 0.9], [0.9]]), ("AF", False, [[0.1]]), ("OTHER", False, [[0.1, 0.1]])
    found = rows(*groups, table="one_per_patient")
    assert (found["Coarse VF"]["correct"], found["Coarse VF"]["samples"]) == (1, 2)
    assert (found["Other"]["samples"], found["Other"]["patients"]) == (2, 1)


def test_a_sample_relabelled_since_it_was_scored_is_left_out():
    cases, scores = tables(("VF", True, [[0.9, 0.9]]))
    cases[0] = Case(cases[0].sample, "NSR", False, False)
    assert sum(row.result.total for row in aha_tables(cases, scores, 0.5)["all_samples"].rows) == 1
