"""Messages hold options as data, so that the command line can spell them in its own way."""

import ast
import re
from pathlib import Path

import pytest

import bayeslife as bl
from bayeslife._spelling import ACTIONS, Action, Option, spelled_by
from bayeslife.cli.arguments import READING, SAMPLING
from bayeslife.cli.messages import in_shell, spelled
from bayeslife.flags import Flag, remedy

ROOT = Path(bl.__file__).parent
TREES = {path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8")) for path in ROOT.rglob("*.py")}
OPTIONS = (*READING, *SAMPLING, "method", "priors", "formula", "group", "missing", "censoring", "exact", "by")
# An option that the command line has too, or the Python spelling of an action.
PYTHON = re.compile(
    rf"(?<![\w.-])({'|'.join(OPTIONS)})=|\bbl\.(fit|sensitivity|families|weibayes|spline)\b"
    r"|\bg\.(Scaled|Discrete)\b|pm\.Truncated|pairs\.member|result\.warnings|est\.plot"
)
# The command line writes its own spelling, and shows nothing from the others.
EXEMPT = ("_spelling.py", "cli", "plots", "report", "testing.py")
# Words from each message that only a user of Python can meet.
ONLY_IN_PYTHON = (
    "fit.to_arviz(draws=",
    "holds durations or dates",
    "a variable inside a pm.Model",
    "plots.residuals(result, by=",
    "Try others with bl.sensitivity(result, priors=)",
    "exact or by groups need a result of bl.fit",
    "AIC needs the maximum of the likelihood",
    "compare ranks results of",
    "is a posterior and {} an estimate",
    "A tipping point lies among alternative priors",
    "sensitivity needs posteriors",
    "could be fitted. Its priors may give times that overflow",
)
# These quote a call, such as type_two(failures=3), which the command line leaves as it is.
CALLS = ("failures=.", "type_two(", "hybrid(", "Lifetimes(", "unit='K'")


def texts(node):
    """Yield the strings in a piece of code, except docstrings. A gap in an f-string becomes {}."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            if not (isinstance(node, ast.JoinedStr) and isinstance(child, ast.Constant)):
                yield from texts(child)


def python_in(tree):
    return [text for text in texts(tree) if PYTHON.search(text)]


def test_no_message_that_the_command_line_shows_holds_python_as_text():
    found = [
        f"{path}: {text}"
        for path, tree in TREES.items()
        if path.parts[0] not in EXEMPT
        for text in python_in(tree)
    ]
    assert not [text for text in found if not any(words in text for words in (*ONLY_IN_PYTHON, *CALLS))]


@pytest.mark.parametrize(
    ("code", "seen"),
    [
        ('f("Raise draws=.")', True),
        ('f(f"Pass failed={x!r}.")', True),
        ("""f(f"Try {'bl.fit' if x else ''}.")""", True),
        ("""f(f"Raise {Option('draws')}.", draws=1)""", False),
        ('def f():\n    """As in bl.fit(draws=1)."""', False),
    ],
)
def test_the_check_sees_messages_and_nothing_else(code, seen):
    assert bool(python_in(ast.parse(code))) == seen


def test_every_action_is_used_and_has_both_spellings():
    calls = [node for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, ast.Call)]
    actions = [call.args for call in calls if ast.unparse(call.func) == "Action"]
    used = {(name.value, len(words)) for name, *words in actions if isinstance(name, ast.Constant)}
    assert {name for name, _ in used} == ACTIONS.keys()
    for name, gaps in used:
        words = [f"word{i}" for i in range(gaps)]
        python, shell = str(Action(name, *words)), in_shell(Action(name, *words))
        assert python != shell
        assert all(word in python and word in shell for word in words)


@pytest.mark.parametrize(
    ("step", "python", "shell"),
    [
        (Option("time"), "time=", "--time"),
        (Option("left_censored"), "left_censored=", "--left-censored"),
        (Option("priors"), "priors=", "--prior"),
        (Option("event", "Is dead"), "event='Is dead'", "--event 'Is dead'"),
        (Option("event", False), "event=False", "--no-event"),
        (Option("signed", True), "signed=True", "--signed"),
        (Option("dayfirst", False), "dayfirst=False", "--monthfirst"),
        (Option("failed", 0), "failed=0", "--failed 0"),
        (Option("skip", [3, 4]), "skip=[3, 4]", "--skip 3,4"),
        (Option("skip", []), "skip=[]", "--skip none"),
        (Option("decimal", ","), "decimal=','", "--decimal ','"),
        (Option("delimiter", "\t"), r"delimiter='\t'", "--delimiter tab"),
        (Action("on_target", "group", "hazard"), "group={'hazard': ...}", "--group 'hazard ~ ...'"),
    ],
)
def test_a_step_has_two_spellings(step, python, shell):
    with spelled_by(in_shell):
        assert f"{step}" == shell
    assert f"{step}" == python


def test_only_the_steps_of_a_message_are_spelled():
    finding = "The column 'time=3' and the prior Uniform(lower=0, upper=1) disagree."
    flag = Flag("example", finding, remedy("Pass {}.", Option("failed", 2)))
    assert spelled(flag) == spelled(ValueError(flag)) == f"{finding} Pass --failed 2."
    assert spelled(finding) == finding


@pytest.mark.parametrize(
    ("argv", "words"),
    [
        ("fit none.csv", "`bayeslife weibayes` gives a lower bound"),
        ("fit seven.csv -f ITL", "--family 'Scaled(ITL)'"),
        ("fit fatigue_life -f LME --json", "use --interval profile"),
        ("compare fatigue_life --families Weibull LME", "use --interval profile"),
        ("compare none.csv", "--method posterior still gives"),
        ("compare one.csv --families Weibull Exponential", "use --method posterior"),
        ("compare one.csv --families Weibull Exponential --json", "use --method posterior"),
        ("compare one.csv --families Weibull Exponential --csv", "use --method posterior"),
    ],
)
def test_errors_warnings_and_results_are_all_spelled(run, argv, words):
    Path("none.csv").write_text("time,event\n5,0\n6,0\n")
    Path("one.csv").write_text("time,event\n5,1\n3,0\n")
    done = run(*argv.split(), "--method", "ml")
    shown = " ".join(f"{done.out} {done.err}".split())
    assert words in shown
    assert not PYTHON.search(shown)
    assert ".warnings" not in shown
