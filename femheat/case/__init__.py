"""Case files, and the examples that come with femheat."""
