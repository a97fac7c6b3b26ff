"""Temperatures in rotating bodies of revolution."""
