"""Rings of neighbours through a mesh's cells, and the cores that patches are grown from.

A site is where a value is known: a node, or a cell's centre. Two sites are neighbours if they share
a cell, or a node. So nothing that is reached by rings is near in space and far through the cells.
"""

from typing import NamedTuple

import numpy as np

from fmt_core._compiled.compiler import compiled, tight


class Graph(NamedTuple):
    first: np.ndarray  # (sites + 1,)
    neighbours: np.ndarray  # int32; each site is among its own


@tight
def add_ring(graph: Graph, members: np.ndarray, start: int, stop: int, slots: np.ndarray) -> int:
    """Append the neighbours of `members[start:stop]`, while there is room. Returns the new count.

    `slots` holds one more than each member's place, and 0 for every other site.
    """
    n = stop
    for at in range(start, stop):
        site = members[at]
        for link in range(graph.first[site], graph.first[site + 1]):
            other = np.uintp(graph.neighbours[np.uintp(link)])
            if not slots[other] and n < len(members):
                members[n], slots[other], n = other, n + 1, n + 1
    return n


@tight
def release(members: np.ndarray, n: int, slots: np.ndarray) -> None:
    for at in range(n):
        slots[members[at]] = 0


@compiled
def number_pieces(runs: Graph, numbers: np.ndarray) -> None:
    """Number things from 0, in order, so that all those in one of the `runs` have one number."""
    for thing in range(len(numbers)):
        numbers[thing] = thing
    for run in range(len(runs.first) - 1):
        root = -1
        for link in range(runs.first[run], runs.first[run + 1]):
            own = runs.neighbours[link]
            while numbers[own] != own:
                numbers[own] = numbers[numbers[own]]
                own = numbers[own]
            root = own if root < 0 else root
            numbers[max(own, root)] = root = min(own, root)
    count = 0
    for thing in range(len(numbers)):  # Each points to an earlier one, which is numbered already.
        is_root = numbers[thing] == thing
        numbers[thing] = count if is_root else numbers[numbers[thing]]
        count += is_root


@compiled
def find_cores(
    graph: Graph, n_rings: int, enough: int, seeds: np.ndarray, cores: np.ndarray
) -> int:
    """Share the sites among cores of up to `n_rings` round a seed. Returns their number.

    Rings stop once they hold `enough` sites, as those of quadratic cells soon do. `cores` comes as
    −1, and gets each site's core.
    """
    members, slots = np.empty(2**16, np.int32), np.zeros(len(cores), np.int32)
    n_cores = 0
    for site in range(len(cores)):
        while cores[site] == -1:
            # This site is at the edge of what is left. A seed farther in wastes less of its core.
            seed = site
            for attempt in range(2):
                members[0], slots[seed], start, n = seed, 1, 0, 1
                for _ in range(n_rings):
                    if n < enough:
                        start, n = n, add_ring(graph, members, start, n, slots)
                most = -1
                for at in range(n if attempt == 0 else 0):
                    other, free = members[at], 0
                    if cores[other] == -1:
                        for link in range(graph.first[other], graph.first[other + 1]):
                            near = graph.neighbours[link]
                            free += (cores[near] == -1) * (1 + (slots[near] == 0))
                        if free > most:
                            seed, most = other, free
                if attempt == 1 and not slots[site]:  # Its rings were the smaller.
                    members[0], slots[seed], seed = site, 0, site
                    release(members, n, slots)
                    n = 1
                for at in range(n if attempt == 1 else 0):
                    if cores[members[at]] == -1:
                        cores[members[at]] = n_cores
                release(members, n, slots)
            seeds[n_cores] = seed
            n_cores += 1
    return n_cores
