"""The public classes that solve, draw and write. They stand above all that they call."""
