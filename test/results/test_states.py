"""Green means only that all is well."""

import pytest

from atf_ros.results.states import NONE_ACTIVE, Condition, Severity, team_condition


@pytest.mark.parametrize(
    "state", ["blocked", "unsettled", "interrupted", "halted", "waiting", "holding", "unheard of"]
)
def test_a_state_that_is_not_known_to_be_good_is_a_warning(state):
    assert Condition.of(state).severity is Severity.WARN


def test_a_reason_raises_a_good_state_and_never_lowers_a_bad_one():
    assert Condition.of("running").severity is Severity.OK
    assert Condition.of("running", "no link with b").severity is Severity.WARN
    assert Condition.of("fault", "frozen", Severity.WARN).severity is Severity.ERROR


@pytest.mark.parametrize(
    ("keys", "severity", "message"),
    [
        ({"point": "minimum"}, Severity.OK, "converged"),
        ({"point": "saddle"}, Severity.WARN, "converged: at a saddle, not a minimum"),
        ({"active": 2}, Severity.WARN, "converged: 2 of 3 active"),
        ({"active": 0}, Severity.WARN, NONE_ACTIVE),
        ({"has_contact": True}, Severity.ERROR, "converged: there was contact"),
    ],
)
def test_a_team_that_has_converged_is_well_only_if_nothing_qualifies_it(keys, severity, message):
    condition = team_condition("converged", **{"active": 3, "size": 3, **keys})
    assert (condition.severity, condition.message) == (severity, message)
