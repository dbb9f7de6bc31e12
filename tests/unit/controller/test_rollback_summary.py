"""The summary of a rollback, and when it fails the run."""

from plugins.plugin_utils._rollback_summary import summarize_rollback

UNDONE = {"changed": True, "rolled_back": "c1"}
ALREADY_UNDONE = {"changed": False, "rolled_back": ""}
DOWN = {"held_back": True, "msg": "No route."}


def lacking(*known_ids, history_is_full=False):
    change = {"id": "rollout-1", "known_ids": known_ids, "history_is_full": history_is_full}
    return {**ALREADY_UNDONE, "_missing_change": change}


def summarize(**results):
    return summarize_rollback(results, check_mode=False)


def test_a_change_that_no_host_has_fails_and_the_widest_changes_are_listed_first():
    summary = summarize(a=lacking("own", "rollout-11"), b=lacking("rollout-11"))
    (failure,) = summary.failures
    assert "No host remembers a change named rollout-1," in failure
    assert failure.endswith("changes: rollout-11, own. The most similar is rollout-11.")
    assert summary.lines == ["2 hosts: 2 unchanged"]


def test_a_host_that_the_rollout_never_reached_is_no_failure():
    assert summarize(a=UNDONE, b=lacking()) == (["2 hosts: 1 changed, 1 unchanged"], ())


def test_a_second_rollback_succeeds():
    summary = summarize(a=ALREADY_UNDONE, b=lacking())
    assert summary == (["2 hosts: 2 unchanged", "no host had that change in force"], ())


def test_a_host_with_a_full_history_is_named_and_not_called_free_of_the_change():
    summary = summarize(a=ALREADY_UNDONE, b=lacking("x", history_is_full=True), c=lacking())
    assert not summary.failures
    assert [line.partition(":")[0] for line in summary.lines] == ["3 hosts", "UNKNOWN on b"]


def test_nothing_is_claimed_about_a_host_that_failed():
    assert "Apart from the hosts that failed" in summarize(a=lacking(), b=DOWN).failures[0]
    assert summarize(a=ALREADY_UNDONE, b=DOWN).lines[-1] == "failed on b: No route."
    assert summarize(b=DOWN) == (["1 host: 1 failed", "failed on b: No route."], ())
