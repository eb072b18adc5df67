import re
from html import escape

import trafficlab as tl
from tests.notices import refused

TRACE = tl.datasets.load("synthetic-lan")[:3000]


def test_a_report_opens_with_the_conclusion_the_ranking_and_the_plan(tmp_path):
    ranking, plan = tl.compare(TRACE, ["poisson", "mwm"], twins=4), tl.plan(TRACE, delay="50 ms")
    tl.report(ranking, tmp_path / "report.html", plan=plan, twins=2)
    html = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall("<h2>(.*?)</h2>", html)[:4] == ["Conclusion", "Ranking", "Plan", "Trace"]
    conclusion = html[: html.index("<h2>Ranking")]
    assert escape(ranking.reason) in conclusion and plan.summary().splitlines()[0] in conclusion
    assert f">{ranking['mwm'].title}</td>" in html and ">mwm<" not in html
    with refused("other-trace"):
        tl.report(tl.fit(TRACE[1:], "poisson"), tmp_path / "other.html", ranking=ranking)


def test_one_fit_alone_is_judged_and_not_called_the_best(tmp_path):
    fit = tl.fit(TRACE, "poisson")
    tl.report(fit, tmp_path / "report.html", twins=2)
    html = (tmp_path / "report.html").read_text("utf-8")
    assert f"Poisson: {fit.queue_error(2)!r}" in html[: html.index("<h2>Trace")]
    assert "Ranking" not in html and "comes nearest" not in html
