"""The numbers that decide how `solve` spends a budget. Sizes count nodes, which are about the cities."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """What the plan consults. A kernel's own constants stand beside the call that uses them.

    The values were fitted to TSPLIB's instances, the DIMACS Challenge's and parts of circuit boards.
    """

    # The first descents
    hurried: float = 150  # microseconds a node, below which narrower lists pay
    largest_descent: int = 200_000  # a larger tour has its first descent in windows, which stay in cache
    largest_whole: int = 1_000_000  # from here on all work is in windows: copies of the tour cost too much
    first_ascent: float = 0.02  # of the time; the early tours must not wait for a longer one
    last_ascent: float = 0.06  # of the time that is left for kicks alone
    first_kicks: float = 0.05  # a node, which gain faster than any population

    # The rounds of breeding
    fewest_members: int = 5  # a smaller population loses to kicks
    first_members: tuple[int, int] = (6, 30)  # at least and at most
    first_share: float = 0.04  # of the time, so that the first round ends within a tenth of it
    most_members: int = 300
    growth: float = 3  # of a whole population from one round to the next
    growth_in_windows: float = 1.5  # gentler, since each sweep also mends the seams of the last
    kicks: float = 0.01  # after a round, for each node and member
    last_share: float = 0.9  # of the time that is left, which the last round leaves the rest of to kicks

    # Windows
    nodes_a_member: int = 600  # a whole population that has fewer members than this implies loses to windows
    box_a_member: int = 400  # rounded down to a power of two
    smallest_box: int = 1024
    plain_box: int = 8192  # for descents and kicks: the largest whose search stays in cache
    rim: int = 2  # steps of candidates around a box. Without a rim, most of the loss sits on the seams
    kicks_a_sweep: float = 0.4  # a node, in a sweep that only kicks

    # A population
    children: int = 30  # of each pair, as in Nagata and Kobayashi's
    strays: int = 6  # one member in so many ignores α, and so brings in edges that α rejects
    ascent_a_member: float = 2  # iterations, so that the ascent takes about a tenth of a round
    # Breeding takes `breeding * (n / 4000) ** 0.3` times as long as making the members.
    breeding: float = 1.3
    closing: float = 0.25  # the part of its time in which a population that has not converged shrinks
