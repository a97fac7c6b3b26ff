"""One case, solved for every combination of some values. The package's name leaves `femheat.sweep` to the function."""
