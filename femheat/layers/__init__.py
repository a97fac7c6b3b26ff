"""Conduction and convection across a stack of moving layers, after Pyshnograev, Shtanko and Pyshnograev."""

from femheat.layers._stack import Layer, Stack

__all__ = ["Layer", "Stack"]
