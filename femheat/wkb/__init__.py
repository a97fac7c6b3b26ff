"""WKB and hybrid WKB–Galerkin solutions of ε²U'' + aU' + bU = c, beside a finite-element one."""

from femheat.wkb._solve import Solution, solve

__all__ = ["Solution", "solve"]
