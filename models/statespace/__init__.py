"""Akaike's state space procedure."""

from cashcast.models.statespace.univariate import CANDIDATE

__all__ = ["CANDIDATE"]
