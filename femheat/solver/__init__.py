"""From a stated problem to a field with its error. It never prints, reads files or draws.

The folders are the stages, and each imports only from those before it: loads, space, basis, response, coupling, field,
control. Start reading at `control.algorithm.solve`.
"""
