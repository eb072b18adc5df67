"""Refusals, doubts and notes are data, and nothing depends on their words."""

import ast
import codecs
import json
import pickle
import re
import warnings
from pathlib import Path
from string import Formatter

import pytest

import trafficlab as tl
from tests.notices import codes, refused, warned
from tests.test_architecture import TREES, nodes
from trafficlab.core import words

PINNED = Path(__file__).parent / "compatibility/released/codes.json"
MAKERS = ("doubt", "note", "refusal")
MESSAGES = {"text", "brief", "message", "error", "reason", "verdict", "args", "file_notice"}
MESSAGES |= {"caveats", "notes", "doubts", "problem"}
READERS = {"startswith", "endswith", "split", "rsplit", "partition", "rpartition", "find", "index"}
READERS |= {"removeprefix", "removesuffix", "replace", "count", "splitlines"}
PATTERNS = {"search", "match", "fullmatch", "findall", "finditer", "sub", "split"}


def readings(tree):
    """The places where code looks inside an error, or an attribute that holds a message."""
    found = []
    for function in nodes(tree, ast.FunctionDef):
        names = {handler.name for handler in nodes(function, ast.ExceptHandler)}
        names |= {
            a.arg for a in function.args.args if re.search("Error|Exception|Notice", ast.dump(a))
        }

        def is_message(node, names=names):
            if isinstance(node, ast.Call):  # such as str(error), or " ".join(fit.caveats)
                called = ast.unparse(node.func).rpartition(".")[2]
                return called in ("str", "repr", "join") and any(map(is_message, node.args))
            if isinstance(node, ast.Subscript):
                return is_message(node.value)
            return getattr(node, "attr", "") in MESSAGES or getattr(node, "id", "") in names

        for node in nodes(function, ast.For, ast.comprehension, ast.Assign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if isinstance(target, ast.Name) and is_message(
                getattr(node, "iter", None) or node.value
            ):
                names.add(target.id)
        for node in nodes(function, ast.Compare, ast.Call):
            if isinstance(node, ast.Compare):
                sides = [node.left, *node.comparators]
                worded = any(type(getattr(s, "value", None)) is str and s.value for s in sides)
                inside = isinstance(node.ops[0], ast.In | ast.NotIn) and isinstance(
                    sides[1], ast.Call
                )
                read = sides if worded else sides[1:] if inside else []
            else:
                called = getattr(node.func, "attr", "")
                read = [node.func.value] if called in READERS else []
                read += node.args if called in PATTERNS else []
            found += [ast.unparse(node)] if any(map(is_message, read)) else []
    return found


def test_no_code_reads_the_words_of_a_message():
    assert [(path.name, line) for path, tree in TREES.items() for line in readings(tree)] == []


@pytest.mark.parametrize(
    "body",
    [
        "return 'no sound copy' in self.study.worker.error",
        "return any(words in str(error) for words in CUT)",
        "return [n for n in trace.notes if not n.startswith('Read as')]",
        "said = str(error); return re.search('line (.*)', said)",
        "return REMEDY.findall(' '.join(fit.caveats))",
        "return notice.text == 'The file is empty.'",
    ],
)
def test_such_a_reading_would_be_found(body):
    assert readings(ast.parse(f"def f(error: OSError): {body}"))


@pytest.fixture
def scrambled(monkeypatch):
    """A call after which every template's own words are nonsense."""

    class Scrambling(Formatter):
        def parse(self, template):
            for text, *field in super().parse(template):
                yield (codecs.encode(text, "rot13") if " " in text else text, *field)

    return lambda: monkeypatch.setattr(words, "Formatter", Scrambling)


@pytest.mark.parametrize(
    "content",
    [
        "0.1\n0.2\noops\n0.4\n0.6\n",
        "5.5\n1.5\n7.5\n2.5\n9.5\n3.5\n" * 4,
        "time,host,value\n"
        + "".join(f"{60 * (i // 2)},{'ab'[i % 2]},{i % 7}\n" for i in range(40)),
        "time,size\n" + "".join(f"0{1 + i % 9}/03/2024 10:00:{i + 10},60\n" for i in range(9)),
    ],
    ids=["a bad row", "gaps or values", "several series", "day or month"],
)
def test_the_load_tab_offers_the_same_remedies_whatever_the_words(content, scrambled):
    def seen():
        panel = tl.widgets.TracePanel(study := tl.widgets.Study())
        study.load_file("data.csv", content.encode()).worker.wait()
        said = [study.refusal.notice] if study.refusal else study.notices
        return list(panel.overrides.advice.buttons), codes(said), [each.text for each in said]

    before = seen()
    scrambled()
    after = seen()
    assert before[0] and before[:2] == after[:2] and before[2] != after[2]


def made():
    """Each call that makes a notice from a code and templates."""
    for path, tree in TREES.items():
        for call in nodes(tree, ast.Call):
            name = getattr(call.func, "id", None) or getattr(call.func, "attr", "")
            coded = len(call.args) > 1 and isinstance(call.args[0], ast.Constant)
            if name in (*MAKERS, "add", "_note") and coded and " " not in str(call.args[0].value):
                yield path, call


def templates(call):
    """The literal texts among a call's templates, which may be chosen by a condition."""
    inner = [each for argument in call.args[1:] for each in ast.walk(argument)]
    return [n.value for n in inner if isinstance(n, ast.Constant) and " " in str(n.value)]


def test_every_template_can_be_filled_from_the_values_of_its_call():
    calls = list(made())
    assert len(calls) > 500
    for path, call in calls:
        given, where = {each.arg for each in call.keywords}, f"{path.name}:{call.lineno}"
        assert not any(isinstance(n, ast.JoinedStr) for a in call.args for n in ast.walk(a)), where
        for template in templates(call):
            fields = {name for _, name, _, _ in Formatter().parse(template) if name}
            assert (fields <= given or None in given) and template.count("`") % 2 == 0, where
            assert "  " not in template, where


def test_no_refusal_is_plain_text():
    raised = [c for tree in TREES.values() for c in nodes(tree, ast.Call) if c.args]
    texts = [c.args[0] for c in raised if ast.unparse(c.func) == "TrafficLabError"]
    worded = ast.Constant | ast.JoinedStr | ast.IfExp
    assert [t for t in texts if isinstance(t, worded) or ast.unparse(t).isupper()] == []


def test_every_code_is_pinned_and_none_is_lost():
    """A new code goes into the file. One that was released stays for ever."""
    used = {call.args[0].value for _, call in made()}
    assert sorted(used) == json.loads(PINNED.read_text("utf-8"))
    assert all(re.fullmatch(r"[a-z]+(-[a-z]+)*", code) for code in used)


def test_a_warning_is_filtered_by_its_code_and_others_are_not():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", tl.TrafficLabWarning.of("overloaded"))
        result = tl.queue(tl.Arrivals([0, 1, 2], [99] * 3), 1.5, buffer=10)
        assert "overloaded" in codes(tl.queue(tl.Arrivals([0, 1, 2]), 1.5))
    assert [each.message.notice.code for each in caught] == ["small-buffer"]
    assert caught[0].message.notice in result.notices


def test_a_summary_gives_the_finding_of_a_doubt_without_its_advice():
    with warned("overloaded") as doubts:
        result = tl.queue(tl.Arrivals([0, 1, 2]), 1.5)
    (doubt,) = doubts
    assert len(doubt.brief) < len(doubt.text) and result.caveats == (doubt.text,)
    assert doubt.brief in result.summary() and doubt.text not in result.summary()


def test_a_notice_crosses_to_another_process_whole():
    with refused("not-a-number") as caught:
        tl.load(b"0.1\n0.2\noops\n0.4\n0.6\n")
    sent = caught.value.notice
    for carrier in (caught.value, tl.TrafficLabWarning.of(sent.code)(sent)):
        got = pickle.loads(pickle.dumps(carrier)).notice
        assert (got.code, got.values, got.remedies) == (sent.code, sent.values, sent.remedies)


def test_a_users_text_is_never_a_template_or_a_remedy():
    cell = 'x{y}`kind="gaps"`'
    with refused("not-a-number") as caught:
        tl.load(f"0.1\n0.2\n{cell}\n0.4\n0.6\n".encode())
    assert caught.value.notice.values["cell"] == cell and cell in str(caught.value)
    assert {"kind": "gaps"} not in caught.value.notice.remedies
