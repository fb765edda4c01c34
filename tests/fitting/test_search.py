"""The search and its score, on cases that can be worked out by other means."""

from nmrwidgets.fitting.search import Move, climbed


def test_it_climbs_to_the_top_and_tries_a_failed_move_only_once():
    fitted = []

    def moves(x):
        for target in (0, x + 1):
            yield Move(target, lambda target=target: fitted.append(target) or target)

    def log_odds(new, old):
        return abs(old - 4) - abs(new - 4)

    assert climbed(1, moves, log_odds) == 4
    assert fitted == [0, 2, 3, 4, 5]
    assert climbed(1, moves, log_odds, most_fits=2) == 2
