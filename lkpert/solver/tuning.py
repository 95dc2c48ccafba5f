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

    # The rounds of breeding: each one's box, and its members. Small boxes gain soonest, and only large ones
    # rearrange clusters. Each kind mends what the other leaves, so they take turns. The last two repeat,
    # so one of them must be narrow.
    rounds: tuple[tuple[int, int], ...] = (
        *((2048, 6), (4096, 12), (32768, 14), (4096, 24), (32768, 32), (4096, 36), (8192, 55)),
        *((32768, 70), (8192, 100), (32768, 150), (8192, 160), (32768, 300), (8192, 300)),
    )
    # Wide boxes take nearly twice as long, so a round of them needs the longest hundredth of the edges to
    # hold this share of the tour. That is 0.03 on uniform cities, 0.07 on a country's, 0.15 on clusters.
    uneven: float = 0.05
    uneven_at_last: float = 0.1  # with no narrow round to follow
    fewest_members: int = 5  # a smaller population loses to kicks
    most_members: int = 300
    first_share: float = 0.03  # of the time, for the first whole population: it ends within a tenth
    most_at_first: int = 30  # members, however long the time
    growth: float = 2  # at least, from one whole population to the next
    before_last: float = 0.17  # of the time, for the whole population before the last: it ends within a third
    # A round is the last, and takes all the time, unless that would pay for so many times its members.
    stretch_whole: float = 5
    stretch_in_windows: float = 2.4
    kicks: float = 0.01  # after a round, for each node and member
    most_kicks: float = 0.6  # a node; more gain less than another population
    last_share: float = 0.9  # of the time that is left, for the last sweep; kicks have the rest

    # Windows
    widest: float = 1.25  # boxes: a tour of no more is bred whole
    nodes_a_member: int = 600  # a whole population that has fewer members than this implies loses to windows
    smallest_box: int = 1024  # with room for fewer than four of these, or two a thread, there are no windows
    plain_box: int = 8192  # the largest whose search stays in cache; any larger one is wide
    rim: int = 2  # steps of candidates around a box. Without a rim, most of the loss sits on the seams
    kicks_a_sweep: float = 0.4  # a node, in a sweep that only kicks

    # A population
    children: int = 30  # of each pair, as in Nagata and Kobayashi's
    strays: int = 6  # one member in so many ignores α, and so brings in edges that α rejects
    ascent_a_member: float = 2.5  # iterations, so that the ascent takes about a tenth of a round
    # Breeding takes a + b √n times as long as making the members: a fit from 200 to 30,000 nodes.
    breeding: tuple[float, float] = (0.7, 0.009)
    closing: float = 0.25  # the part of its time in which a population that has not converged shrinks
