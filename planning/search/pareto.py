"""The trade-off of cost and risk, by NSGA-II."""

from deap import tools

from planning.search.breeding import Breeder
from planning.search.genetic import as_individuals, breed
from planning.search.scoreboard import Rank, Scoreboard
from planning.search.seeding import seeded
from planning.settings import SearchSettings
from planning.space import Space


def pareto_front(board: Scoreboard, space: Space, settings: SearchSettings, seed: int) -> list[Rank]:
    """Starts from the front of whatever is on the board already."""
    board.rank([space.forced])
    if not space.choices:
        return board.front()
    breeder = Breeder(space)
    size = -(-settings.population // 4) * 4  # DEAP's crowded tournament takes them four at a time
    with seeded(repr((seed, "pareto"))):
        ranks = board.front() + board.rank(breeder.random_portfolio(full=False) for _ in range(size))
        front, stalled = board.front(), 0
        for _ in range(settings.generations):
            distinct = sorted(set(ranks))
            population = tools.selNSGA2(as_individuals(breeder, distinct * -(-size // len(distinct))), size)
            children = breed(board, breeder, tools.selTournamentDCD(population, size), settings)
            ranks = board.rank([*map(breeder.decode, population), *children])
            stalled = stalled + 1 if board.front() == front else 0
            front = board.front()
            if stalled >= settings.stall_generations:
                break
    return front
