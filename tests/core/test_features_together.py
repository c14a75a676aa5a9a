"""Places where two features meet, and each alone would be right."""

import pytest

import crn_env
from crn_env import Alternating, CrnError, MixedTeam, Pool, make_policy


class Sitter:
    def __init__(self, channel):
        self.channel = channel

    def act(self, outcome):
        return self.channel


class Dice:
    def __init__(self, K, rng):
        self.K, self.rng = K, rng

    def act(self, outcome):
        return self.rng.integers(self.K)


class Watcher:
    """Takes a channel that was idle in the last slot, if there was one."""

    def act(self, outcome, busy):
        return int((1 - busy).argmax())


class Contrarian:
    def act(self, outcome, busy):
        return int(busy.argmax())


class Blank:
    """Goes to channel 1 whenever it has heard anything."""

    def act(self, outcome, spectrum):
        return int(spectrum.sum() > 0)


@crn_env.compiled
class CompiledBlank(Blank):
    pass


def sitter(channel):
    return make_policy(Sitter, channel=channel)


@pytest.mark.parametrize(("su", "correlation"), [(Watcher, 0.6), (Contrarian, -0.5)])
def test_the_known_answer_allows_for_a_view_of_the_whole_band(
    su, correlation, assert_mean, yardsticks_shown, run_as_json
):
    game = {
        "problem": "gilbert-elliott",
        "p": [0.4] * 3,
        "occupancy": crn_env.Markov(correlation=correlation),
        "max_cycles": 500,
    }
    result = crn_env.evaluate(su, features=["spectrum"], runs=30, **game)
    assert_mean(result.successes / 500, result.known_answer)
    assert result.known_answer > crn_env.known_answer(**game)
    assert crn_env.known_answer(features=["spectrum"], miss=0.1, **game) is None
    with pytest.warns(UserWarning, match="hears the whole band, so it can beat the known answer"):
        outhearing = crn_env.evaluate(su, runs=1, **game)
    assert yardsticks_shown(outhearing) == []
    assert yardsticks_shown(result) == ["known answer"]
    flags = f"--problem gilbert-elliott -p 0.4,0.4,0.4 --correlation={correlation} --max-cycles 9"
    [printed] = run_as_json(f"{flags} --su random --features spectrum --runs 1")
    assert printed["yardsticks"] == {"known_answer": result.known_answer}


@pytest.mark.parametrize("problem", ["switching", "gilbert-elliott"])
def test_the_papers_yardsticks_are_refused_on_a_problem_with_memory(problem):
    for yardstick in (crn_env.best_response, crn_env.game_value, crn_env.paper_optimum):
        with pytest.raises(CrnError, match="have a memory"):
            yardstick(problem=problem)


def test_the_pools_of_two_tactics_draw_independently(assert_mean):
    pool = Pool([sitter(0), sitter(1)])
    game = {"p": [0, 1], "N": 1, "J": 0, "max_cycles": 2, "runs": 100}
    assert_mean(crn_env.evaluate(Alternating(pool, pool, 1), **game).successes == 1, 0.5)


@pytest.mark.parametrize("su", ["random", Dice])
def test_a_policy_in_both_tactics_does_not_repeat_its_draws(su, stepped, assert_mean):
    turns = Alternating(su, Pool([su]), 1, repeat=True)
    channels, _ = stepped(turns, None, K=4, N=1, J=0, max_cycles=400)
    assert_mean(channels[::2, 0] == channels[1::2, 0], 1 / 4)


@pytest.mark.parametrize("cls", [Blank, CompiledBlank])
def test_a_radio_that_starts_afresh_has_heard_nothing(cls, stepped):
    game = {"p": [0, 1], "N": 1, "J": 0, "max_cycles": 9}
    for su in (make_policy(cls, epoch=3), Alternating(cls, cls, 3, repeat=True)):
        assert stepped(su, None, **game)[0].ravel().tolist() == [0, 1, 1] * 3
        assert crn_env.evaluate(su, runs=1, **game).successes.tolist() == [3]


def test_one_radio_that_is_given_the_number_of_radios_is_shown_as_told():
    class Alone:
        def __init__(self, radios): ...
        def act(self, outcome): ...

    class Together:
        def __init__(self, radios): ...
        def act_team(self, outcomes): ...

    assert (make_policy(Alone).told, make_policy(Together).told) == (("radios",), ())


@pytest.mark.parametrize(("feedback", "successes"), [("ack", 1), ("sensing", 0)])
def test_an_acknowledgement_never_distinguishes_jamming(feedback, successes):
    class Asker(Sitter):
        def __init__(self, distinguishable):
            self.channel = int(distinguishable)

    game = {"p": [0, 1], "N": 1, "J": 0, "max_cycles": 1, "runs": 1}
    assert crn_env.evaluate(Asker, feedback=feedback, **game).successes[0] == successes


def test_a_mixed_team_within_a_part_has_that_parts_radios():
    inner = Pool([MixedTeam([(sitter(0), 1), (sitter(1), 1)])])
    game = {"p": [0, 1, 0], "N": 3, "J": 0, "max_cycles": 5, "runs": 1}
    result = crn_env.evaluate(MixedTeam([(inner, 2), (sitter(2), 1)]), **game)
    assert result.su_successes.tolist() == [[5, 0, 5]]
    with pytest.raises(CrnError, match="have 2 radios, but there are 1"):
        crn_env.evaluate(MixedTeam([(inner, 1), (sitter(2), 2)]), **game)


def test_a_radio_that_the_user_keeps_silent_takes_its_channel_for_busy():
    """Silenced whenever it picks channel 0, it plays as if a primary user always held that."""

    def choices(p, silenced):
        env = crn_env.parallel_env(p=p, N=1, J=0, silence=True, max_cycles=200)
        players, chosen = crn_env.Players(env, "mctopm"), []
        observations, _ = env.reset(seed=0)
        while env.agents:
            chosen.append(channel := players.act(observations)["su_0"])
            observations = env.step({"su_0": 3 if channel == silenced else channel})[0]
        return chosen

    assert choices([0, 0.5, 0.6], silenced=0) == choices([1, 0.5, 0.6], silenced=None)


def test_a_reward_that_is_named_in_a_table_is_that_reward():
    assert crn_env.parallel_env(reward={"name": "regret"}).scenario.reward == "regret"
    with pytest.raises(CrnError, match="takes no terms"):
        crn_env.parallel_env(reward={"name": "local", "hop": -1})


@pytest.mark.parametrize("su", ["belief-myopic", "whittle"])
def test_a_radio_that_is_away_does_not_hold_the_best_channel(su):
    game = {"p": [0, 1, 1], "N": 2, "J": 0, "max_cycles": 50, "runs": 1}
    result = crn_env.evaluate(su, presence=[(0, 0, 10)], **game)
    # The team learns from an outcome of START that the radio has left, which is a slot later.
    assert result.su_successes.tolist() == [[10, 39]]
