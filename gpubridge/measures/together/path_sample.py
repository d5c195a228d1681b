"""What the two samples of paths, pairs and fans, offer to groups and to the choice of one."""

import abc
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from numpy import ndarray

from gpubridge.engines import Group
from gpubridge.measures.estimates import Estimates
from gpubridge.measures.samples import Growing, Header

FIRST_FANS = 64


class Asked(NamedTuple):
    """The groups to score. A sample that knows them keeps no more of its paths than they need."""

    groups: Sequence[Group]
    in_turn: bool = False  # each is scored together with all before it


class PathSample(Growing):
    """Its figures are scaled as an `Estimator` scales them."""

    least_goal: ClassVar[int]  # below it, errors say too little

    @property
    @abc.abstractmethod
    def one_path(self) -> float:
        """What a usual path adds to a score."""

    @property
    @abc.abstractmethod
    def busiest(self) -> float:
        """The highest betweenness of any node."""

    @property
    @abc.abstractmethod
    def joined(self) -> float:
        """What the pairs that have a path count."""

    @property
    @abc.abstractmethod
    def attrs(self) -> Header:
        """What a result says of its size."""

    @abc.abstractmethod
    def choose(self, count: int, kept: ndarray, is_bridgeness: bool) -> tuple[ndarray, Estimates]:
        """The greedy choice on these paths, and its gains. No groups may have been asked for."""

    @abc.abstractmethod
    def scores(self) -> Estimates:
        """Of the groups that were asked for."""
