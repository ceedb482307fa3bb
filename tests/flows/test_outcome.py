"""The terminal never gives findings without a word of the reasons to doubt them."""

import json

import pytest

from rex_flows.outcome import conclude
from rexlib.runs.store import Store
from rexlib.runs.summary import Group, Part, Statement, Summary

FACTS = {"format_version": 1, "study": "s", "run_id": "1", "created": "2026"}


@pytest.fixture
def run(tmp_path):
    return Store.open(tmp_path).publish(FACTS | {"control": {"headline": "cerda -3%"}}, {})


def summary(*cautions):
    outlook = Group((Statement("Growth."), Statement("A detail.", 1)), ("No floor.",))
    trust = Group(tuple(Statement(text, 0.5, "caution") for text in cautions))
    parts = [
        Part("outlook", "The outlook", (outlook,)),
        Part("policy", "Policy", (Group((Statement("At length."),)),)),
        Part("trust", "Trust", (trust,)),
    ]
    return Summary(parts=tuple(parts))


def test_each_question_has_a_line_with_its_cautions(run, capsys):
    conclude(run, None, False, summary=summary("Outliers."))
    assert capsys.readouterr().out.splitlines()[:3] == [
        "The outlook: Growth. Caution: No floor.",
        "Policy: At length.",
        "Trust: Outliers.",
    ]


def test_a_finding_does_not_run_on_from_a_caution(run, capsys):
    groups = Group((Statement("A slump."),), ("No path.",)), Group((Statement("A gain."),))
    conclude(run, None, False, summary=Summary(parts=(Part("policy", "Policy", groups),)))
    lines = capsys.readouterr().out.splitlines()
    assert lines[:2] == ["Policy: A slump. Caution: No path.", "  A gain."]


def test_a_preface_precedes_the_answers_and_is_no_finding(run, capsys):
    conclude(run, None, False, summary=summary(), preface=["Nothing was sampled."])
    starts = [line.split()[0] for line in capsys.readouterr().out.splitlines()]
    assert starts[:3] == ["Nothing", "The", "Policy:"]
    conclude(run, None, True, summary=summary(), preface=["Nothing was sampled."])
    assert "Nothing" not in capsys.readouterr().out


def test_many_cautions_are_counted(run, capsys):
    conclude(run, None, False, summary=summary(*"efg"))
    assert "4 reasons for caution" in capsys.readouterr().out.splitlines()[2]
    conclude(run, None, True, summary=summary(*"efg"))
    said = json.loads(capsys.readouterr().out)
    assert said["cautions"] == ["No floor.", *"efg"]
    assert said["findings"] == ["Growth.", "A detail.", "At length."]
