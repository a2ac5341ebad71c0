import pytest

from cashcast.report.accuracy import read_record
from cashcast.report.attention import Flag, find
from cashcast.report.fleet import read_fleet

WEEK = 7000  # what each troubled machine pays out


def findings_of(results):
    fleet = read_fleet(results)
    return {fleet.nodes.at[each.node, "node"]: each for each in find(results, fleet, read_record(results, fleet))}


@pytest.fixture(scope="module")
def findings(results):
    return findings_of(results)


@pytest.mark.parametrize(
    ("node", "kind", "stake", "words"),
    [
        ("shifted", Flag.SHIFT, WEEK, "since 11 Nov 2024"),
        ("down", Flag.OUTAGE, WEEK, "since 11 Dec 2024"),
        ("was down", Flag.OUTAGE, WEEK * 3 / 7, "3 days lately, until 9 Dec 2024"),
        ("outlier", Flag.OUTLIER, 99_000, "100,000 on 13 Dec 2024"),
        ("stopped", Flag.STOPPED, WEEK, "since 16 Nov 2024"),
        ("removed", Flag.INACTIVE, WEEK, "since 6 Sep 2024"),
    ],
)
def test_each_trouble_is_found_with_its_cash(findings, node, kind, stake, words):
    assert findings[node].kind == kind
    assert findings[node].stake == pytest.approx(stake, rel=0.1)
    assert words in findings[node].detail


def test_a_new_machine_is_a_fallback(findings):
    assert findings["new"].kind == Flag.FALLBACK
    assert 0 < findings["new"].stake < WEEK


def test_the_most_cash_comes_first_and_old_news_not_at_all(findings):
    stakes = [each.stake for each in findings.values()]
    assert stakes == sorted(stakes, reverse=True)
    assert not {"shifted long ago", "quiet", "ATM1", "ATM20"} & findings.keys()


def test_errors_come_from_trials_until_there_are_actuals(first_results, findings):
    early = findings_of(first_results)["noisy"]
    assert early.kind == findings["noisy"].kind == Flag.ERROR
    assert "in cross-validation" in early.detail
    assert "since 5 Dec 2024" in findings["noisy"].detail
