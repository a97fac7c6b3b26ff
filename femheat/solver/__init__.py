"""Harmonics, bases, the response in time, and the error control that chooses them."""
