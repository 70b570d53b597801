"""Complete enumeration."""

from itertools import islice

from planning.search.scoreboard import Scoreboard
from planning.settings import SearchSettings
from planning.space import Space
from powergrid.errors import bad_input
from powergrid.progress import announce, working_on

_PORTFOLIOS_AT_ONCE = 5000


def require_within_reach(space: Space, scenario_count: int, settings: SearchSettings) -> str:
    """Returns the size in words."""
    portfolios, _ = space.size
    size = f"{portfolios:,} portfolios x {scenario_count:,} scenarios = {portfolios * scenario_count:,} responses"
    if portfolios * scenario_count > settings.most_enumerated and not settings.force:
        cause = f"enumeration would take {size}, above the limit of {settings.most_enumerated:,}"
        raise bad_input(f"budget {space.budget:g}", cause, "Use the method 'ga', a smaller budget, or --force")
    return size


def enumerate_all(board: Scoreboard, space: Space, scenario_count: int, settings: SearchSettings) -> None:
    announce(f"Enumerating budget {space.budget:g}: {require_within_reach(space, scenario_count, settings)}")
    portfolios, count = iter(space), space.size[0]
    with working_on("Enumerating", count if count > _PORTFOLIOS_AT_ONCE else 0) as advance:
        while batch := list(islice(portfolios, _PORTFOLIOS_AT_ONCE)):
            board.rank(batch)
            board.forget_all_but(settings.shortlist)
            advance(len(batch))
