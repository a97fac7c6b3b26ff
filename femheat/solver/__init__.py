"""From a stated problem to a field with its error. It never prints, reads files or draws.

Start reading at `solve.run`, and at `adapt`, which is the loop. The folders are the stages, and each imports only from
those before it: laws, loads, space, basis, response, stepping, field, methods, estimate, resolution.
"""
