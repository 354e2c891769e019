"""The order in which storage places are filled.

D. P. Khanal, U. Pyakurel and T. N. Dhamala (2021), Maximum Multicommodity Flow with Intermediate Storage,
Mathematical Problems in Engineering, article 5063207. Steps 2 and 3 of Algorithm 1.

    s_i, t_i     a demand's origin and its destination
    I, b_v       the storage places and their capacities
    d_[s_i,v]    the transit time from the origin to a storage place
    v′_i         the arrivals of demand i at place v (a "dummy port")
    D′_i         a demand's places by rank: its destinations have rank 0

`Model.fill` then maximises the arrivals at each rank in turn, which is step 5 for all demands together.
"""

import numpy as np

from ...model.arrays import Ints
from ...model.problem import Problem
from .graph import Graph


def storage_ranks(problem: Problem, graph: Graph, stores: Ints) -> Ints:
    """For each demand and each of those storage places, a rank from 1, or 0 if out of reach.

    Places with a priority come first, the lowest first. The others follow, the farthest from the demand's nearest
    origin first. Ties share a rank.
    """
    distance = np.full((len(problem.demands), len(stores)), np.inf)
    for column, number in enumerate(stores):
        to_place = graph.distances(graph.transit_time, graph.doors[number], backward=True)
        np.minimum.at(distance[:, column], problem.origins.demand, to_place[graph.start])
    priority = np.array([problem.places[number].priority for number in stores], dtype=float)
    stated = ~np.isnan(priority)
    levels, level = np.unique(priority[stated], return_inverse=True)
    ranks = np.zeros(distance.shape, dtype=np.int64)
    ranks[:, stated] = 1 + level
    for row, far in zip(ranks, distance, strict=True) if len(stores) else ():
        by_distance = ~stated & np.isfinite(far)
        row[by_distance] = 1 + len(levels) + np.unique(-far[by_distance].round(9), return_inverse=True)[1]
    return np.where(np.isfinite(distance), ranks, 0)
