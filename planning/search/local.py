"""Local search: the best single change, again and again, until none helps."""

from collections.abc import Iterator

from planning.candidates import Portfolio
from planning.search.scoreboard import Rank, Scoreboard
from planning.space import Space


def climb(board: Scoreboard, space: Space, start: Rank) -> Rank:
    """Dropping an asset is a move too, as more assets can mean more risk."""
    while (best := min([start, *board.rank(neighbours(space, start.portfolio))])) != start:
        start = best
    return start


def neighbours(space: Space, portfolio: Portfolio) -> Iterator[Portfolio]:
    """Every allowed portfolio with one asset added, dropped or swapped."""
    inside = [choice for choice in space.choices if choice in portfolio]
    outside = [choice for choice in space.choices if choice not in portfolio]
    for dropped in (None, *inside):
        kept = [choice for choice in inside if choice != dropped]
        for chosen in (kept, *([*kept, added] for added in outside)):
            if space.allows(neighbour := space.including(chosen)):
                yield neighbour
