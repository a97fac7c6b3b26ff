"""A curved generator and a transient: a steel ball is dropped into oil, and the series goes to ParaView."""

import femheat as fh

ball = fh.Body.from_generators(outer="sqrt(0.05^2 - z^2)", z=(-0.05, 0.05))
steel = fh.Material(conductivity=30, density=7800, specific_heat=490)
problem = fh.Problem(ball, steel, [fh.Convection("outer", h=600, ambient=50)], initial=850)

solution = problem.solve(times=[30, 300])
centre = solution.temperature(r=0, phi=0, z=0, t=300)
print(f"After five minutes the centre is at {centre:.1f} °C.")
solution.write("ball-results/ball.pvd")
