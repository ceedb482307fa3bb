from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rexlib.errors import InputError
from rexlib.model.syntax.macros import expand
from rexlib.model.syntax.record import Record


def run(text, files=None, **defines):
    contents = {Path(k): v.encode() for k, v in {"m.mod": text, **(files or {})}.items()}
    record = Record(contents.get)
    return " ".join(expand(Path("m.mod"), defines, record).text.split()), record


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 + 2*3 - 4/8", "6.5"),
        ("-2^2", "-4"),
        ("1/3", "0.333333333333333"),
        ('"a" + "b" + (string) 12', "ab12"),
        ('(real) "2.5" + 1', "3.5"),
        ("1:3", "[1, 2, 3]"),
        ("[1:3]", "[1, 2, 3]"),
        ("6:-2:1", "[6, 4, 2]"),
        ("3:2", "[]"),
        ("[1, 2, 3] - [2] + [9]", "[1, 3, 9]"),
        ("([1, 2] | [2, 3]) & [3, 1]", "[3, 1]"),
        ('[1, 2]*["a"]', "[(1, a), (2, a)]"),
        ("length([1, 2]^3)", "8"),
        ('["us", "ea"][2]', "ea"),
        ('"abcd"[2:3]', "bc"),
        ("[5, 6, 7][[1, 3]]", "[5, 7]"),
        ('"us" in ["us", "ea"] && !(3 in 1:2)', "true"),
        ("1 == 2 || 2 >= 2", "true"),
        ("true == 1", "false"),
        ("false && missing", "false"),
        ("[i^2 for i in 1:4 when mod(i, 2) == 0]", "[4, 16]"),
        ("[i in 1:4 when i > 2]", "[3, 4]"),
        ("[a + b for (a, b) in [(1, 2), (3, 4)]]", "[3, 7]"),
        ("sum(1:4) + max(1, 2) + floor(1.9) + round(2.5)", "16"),
        ('isempty([]) && isstring("") && !defined(z)', "true"),
    ],
)
def test_expressions(expression, expected):
    assert run(f"@{{{expression}}}")[0] == expected


@given(st.integers(-5, 5), st.integers(-5, 12), st.integers(1, 4))
def test_a_loop_visits_what_python_s_range_does(first, last, step):
    text = f"@#for i in {first}:{step}:{last}\n@{{i}}\n@#endfor"
    assert run(text)[0].split() == [str(i) for i in range(first, last + 1, step)]


def test_conditions_functions_and_continued_lines():
    text = """
        @# define countries = ["us", \\\\
                               "ea", "jp"]  // three of them
        @#define tag(c, n) = c + "_" + (string) n
        @#define flag
        @#for c in countries when c != "jp"
          @#if c == "ea"
            second
          @#elseif flag
            @{tag(c, 1)}
          @#else
            never
          @#endif
        @#endfor
        @#ifndef flag
          @#error "unreachable"
        @#endif
        @#ifdef countries
          done
        @#endif
    """
    assert run(text)[0] == "us_1 second done"


def test_includes_are_found_beside_the_model_and_on_the_include_path():
    files = {"a.mod": '@#define n = 2\n@#include "b.mod"', "lib/b.mod": "b@{n}"}
    text, record = run('@#includepath "lib"\n@#include "a.mod"\nend@{n}', files)
    assert text == "b2 end2"
    assert [path.as_posix() for path in record.files] == ["m.mod", "a.mod", "lib/b.mod"]


@pytest.mark.parametrize(
    ("given", "expected"),
    [("2+1", "3"), (3, "3"), ("us", "us"), ('"a b"', "a b"), ([1, "x"], "[1, x]"), ("", "1")],
)
def test_defines_come_before_the_file(given, expected):
    text, record = run("@#ifndef n\n@#define n = 0\n@#endif\n@{n}", n=given)
    assert (text, record.warnings) == (expected, [])


def test_defines_on_the_first_line_yield_to_the_caller_s():
    text = "// --+ options: nograph -Da=1 -Db=2 +--\n@{a} @{b}"
    assert run(text, b=5)[0].endswith("1 5")


def test_a_define_that_has_no_effect_is_reported():
    text, record = run("@#define n = 1\n@{n}", n=2, typo=1)
    assert text == "1"
    assert "m.mod:1: this line replaces -D n" in record.warnings[0]
    assert "-D typo" in record.warnings[1]


@pytest.mark.parametrize(
    ("text", "cause", "line"),
    [
        ("a\n@#if 1\nb", "never closed", 2),
        ("@#if 1\n@#endfor", "belongs to no open @#for", 2),
        ("@#if 1\n@#else\n@#else\n@#endif", "belongs to no open @#if", 3),
        ("@#defin a = 1", "no directive", 1),
        ("\nx@{n}", "'n' is not defined", 2),
        ("x@{1", "never closed", 1),
        ('@#define a = 1 + "b"', "cannot join a number and a string", 1),
        ("@{[1, 2][3]}", "no element 3", 1),
        ("@{1/0}", "no value", 1),
        ('@#error "stop here"', "stop here", 1),
        ('@#include "gone.mod"', "no file 'gone.mod'", 1),
        ('@#include "m.mod"', "includes itself", 1),
        ("@#define f(x) = f(x + 1)\n@{f(1)}", "nest more than 100", 2),
        ("@#for i in 1:1e9\n@#endfor", "more than 100,000", 1),
        ("@{length((1:100)^9)}", "more than 100,000", 1),
        (
            '@#define s = "ab"\n@#for i in 1:99\n@#define s = s + s\n@#endfor',
            "more than 100,000",
            3,
        ),
        (
            "@#define a = [1]\n@#for i in 1:99\n@#define a = [a, a]\n@#endfor",
            "more than 100,000",
            3,
        ),
        ("@#for i in 1:9999\n@#for j in 1:9999\nx\n@#endfor\n@#endfor", "steps", 2),
        ("@#if 1\n" * 60 + "@#endif\n" * 60, "nest more than 50", 51),
    ],
)
def test_faults_and_runaways_are_refused_at_their_line(text, cause, line):
    with pytest.raises(InputError, match=cause) as caught:
        run(text)
    assert caught.value.where == f"m.mod:{line}"


def test_an_error_points_through_loops_and_includes_at_what_was_written(load):
    included = '@#for c in ["home", "abroad"]\n  y_@{c} = 0.5*y_@{c}(-1) + shok;\n@#endfor'
    text = 'var y_home y_abroad; varexo shock;\nmodel;\n@#include "part.mod"\nend;'
    with pytest.raises(InputError) as caught:
        load(text, {"part.mod": included})
    assert str(caught.value).split("\n") == [
        "part.mod:2: 'shok' is not declared",
        "      y_@{c} = 0.5*y_@{c}(-1) + shok;",
        "                                ^",
        "    with c = home, in the loop at part.mod:1",
        "    included from m.mod:3",
        "Did you mean 'shock'?",
    ]
