"""From a body to graded triangles, and from a point back to its triangle."""
