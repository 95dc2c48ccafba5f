"""The tuned numbers that decide how `solve` spends its budget. `plan.py` reads most of them.

The explanations use these words:

- A *node* is a city as the compiled search sees it. Cities at a duplicate location share one node, and each
  city of an asymmetric matrix has two nodes.
- A *member* is one tour of a population in the genetic algorithm.
- A *round* breeds one population, and then improves the best tour with kicks (iterated Lin-Kernighan).
- A *box* is a set of nodes that lie close together. A *window* is a box together with an overlap around it,
  and is solved as a small problem. A *sweep* solves the window of every box once.
- The *ascent* is the Held-Karp subgradient optimisation that yields the α-nearest candidate lists.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """The tuned parameters of `solve`. Call `solve(..., tuning=Tuning(...))` to work on the solver.

    The defaults were fitted to instances from TSPLIB, instances from the DIMACS Challenge and parts of
    circuit boards. The names of the fields will stay, but their defaults may change when they are tuned
    again. A constant that concerns only one stage is defined in the module of that stage.

    Attributes:
        hurried: If the time limit allows fewer microseconds per node than this, the solver uses narrower
            candidate lists.
        largest_descent: A tour with more nodes than this is built box by box, and gets its first descent in
            those boxes. Each box has a thread to itself, and fits in the processor's cache.
        largest_whole: A tour with at least this many nodes is only ever improved in windows, because copies
            of the whole tour would cost too much.
        first_ascent: The first ascent may take this share of the remaining time. The share is small so that
            the first good tours appear early.
        last_ascent: When only kicks are left to do, the ascent before them may take this share of the
            remaining time.
        first_kicks: This many kicks per node are made before the first population. Early in a run, kicks
            shorten the tour faster than breeding does.
        rounds: Each pair gives the nodes per box and the number of members for one round, in order. Small
            boxes shorten the tour soonest, but only large boxes can rearrange clusters. Each size repairs
            faults that the other size leaves, so small and large boxes alternate. The last two rounds repeat
            until the time is used, so one of them must have boxes no larger than `plain_box`.
        uneven: A round with boxes larger than `plain_box` takes nearly twice as long as other rounds. It is
            therefore run only if the longest 1% of the edges make up more than this share of the tour's
            length. The share is about 0.03 for uniform cities, 0.07 for the towns of a country, and 0.15 for
            clustered cities.
        uneven_at_last: This value replaces `uneven` in the last round. It is higher because no round with
            narrow boxes will follow.
        fewest_members: If fewer members than this can be built and bred in the remaining time, the solver
            just kicks, because such a small population does worse than kicks.
        most_members: No population is larger than this, unless the caller gives `population`.
        first_share: The first population of whole tours has at least `first_share` × m members, where m is
            the number of members that could be built and bred in the remaining time. That round then ends
            within about a tenth of the time.
        most_at_first: The minimum size that `first_share` sets is never larger than this, however long the
            time limit is.
        growth: Each population of whole tours is at least this many times as large as the one before it.
        before_last: The second-to-last population of whole tours has `before_last` × m members, with m as in
            `first_share`. That round then ends within about a third of the time.
        stretch_whole: A round on the whole tour becomes the last round, and takes all the remaining time, if
            m < `stretch_whole` × the round's members, with m as in `first_share`.
        stretch_in_windows: This value replaces `stretch_whole` for a round in windows.
        kicks: After each round, the solver makes `kicks` × nodes × members kicks.
        most_kicks: At most this many kicks per node follow a round. Further kicks would gain less than
            another population.
        last_share: The sweep of the last round takes this share of the remaining time. Kicks get the rest.
        widest: A tour with no more nodes than `widest` times the box size is bred whole, not in windows.
        nodes_a_member: A tour is also bred whole if it has at most this many nodes per member. With more
            nodes per member, windows give shorter tours.
        smallest_box: Windows are used only if the tour has enough nodes for four boxes of this size, and for
            two such boxes per thread.
        plain_box: This is the largest number of nodes whose search fits in the processor's cache. It is the
            usual size of a box, and any larger box is called wide.
        rim: The overlap around a box holds the nodes within this many steps along the candidate lists.
            Without an overlap, most of the length above the optimum lies on the borders between boxes.
        kicks_a_sweep: A sweep that kicks and does not breed makes this many kicks per node.
        children: Each pair of parents has this many children, as in Nagata and Kobayashi's algorithm.
        strays: On average, one in every `strays` members is built without α-nearness. Those members bring in
            edges that the α-nearest lists lack.
        ascent_a_member: The ascent before a round makes this many iterations per member. It then takes about
            a tenth of the round's time.
        breeding: These are a and b in the estimate that breeding a population takes a + b √n times as long as
            building its members. They were fitted for n from 200 to 30,000 nodes.
        closing: A population that has not converged drops its worst members during this last share of its
            time, so that it converges before the deadline.
        rushed: If several threads have fewer microseconds per node than this, a smaller tour is also built
            box by box. A descent of the whole tour runs on one thread, and would not end in time.
        breed_at_once: On clusters that lie far apart, kicks are slow and even a tiny population beats them.
            There the solver skips the first kicks and breeds at once if m lies in this range, with m as in
            `first_share`.
    """

    # The first descents
    hurried: float = 150
    largest_descent: int = 150_000
    largest_whole: int = 150_000
    first_ascent: float = 0.02
    last_ascent: float = 0.06
    first_kicks: float = 0.05

    # The rounds
    rounds: tuple[tuple[int, int], ...] = (
        *((2048, 6), (4096, 12), (32768, 14), (4096, 24), (32768, 32), (4096, 36), (8192, 55)),
        *((32768, 70), (8192, 100), (32768, 150), (8192, 160), (32768, 300), (8192, 300)),
    )
    uneven: float = 0.05
    uneven_at_last: float = 0.1
    fewest_members: int = 5
    most_members: int = 300
    first_share: float = 0.03
    most_at_first: int = 30
    growth: float = 2
    before_last: float = 0.17
    stretch_whole: float = 5
    stretch_in_windows: float = 2.4
    kicks: float = 0.01
    most_kicks: float = 0.6
    last_share: float = 0.9

    # Windows
    widest: float = 1.25
    nodes_a_member: int = 600
    smallest_box: int = 1024
    plain_box: int = 8192
    rim: int = 2
    kicks_a_sweep: float = 0.4

    # One population
    children: int = 30
    strays: int = 6
    ascent_a_member: float = 2.5
    breeding: tuple[float, float] = (0.7, 0.009)
    closing: float = 0.25

    # New fields go last, because a caller may pass the others by position.
    rushed: float = 7
    breed_at_once: tuple[float, float] = (2, 15)
