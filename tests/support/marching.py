"""A long tube by finite volumes and small time steps in the frame of the body. It shares no code with femheat.

Each step turns the body by exactly one column of cells. Steps are BDF2 through the wall, with the surface law
made linear about an extrapolated temperature; the little conduction round the body is explicit.
"""

import numpy as np
from scipy.fft import irfft, rfft


def march(inner, outer, conductivity, capacity, omega, initial, law, columns, steps, nodes=90, first=4e-6):
    """law(phi, t, T) gives the flux into the outer wall and by how much it falls per kelvin.

    Returns the time reached, the lab angles of the columns, the radii, and the temperatures (radii, angles).
    """
    r = outer - (np.geomspace(20 * first, outer - inner + 20 * first, nodes) - 20 * first)
    faces = np.concatenate([[outer], (r[1:] + r[:-1]) / 2, [inner]])
    heat, links = capacity * -np.diff(faces**2) / 2, conductivity * faces[1:-1] / -np.diff(r)
    matrix = np.diag(np.append(links, 0) + np.append(0, links)) - np.diag(links, 1) - np.diag(links, -1)
    dt, n = 2 * np.pi / columns / omega, np.arange(columns // 2 + 1)
    inverses = {lead: np.linalg.inv(lead * np.diag(heat) / dt + matrix) for lead in (1.0, 1.5)}
    now = before = np.full((nodes, columns), float(initial))
    for step in range(1, steps + 1):
        phi = (np.arange(columns) + step + 0.5) % columns * 2 * np.pi / columns
        guess, inverse = 2 * now - before, inverses[1.0 if step == 1 else 1.5]
        around = irfft(-(n**2) * rfft(guess), columns) * conductivity / capacity / r[:, None] ** 2
        free = inverse @ (heat[:, None] * ((now if step == 1 else 2 * now - before / 2) / dt + around))
        flux, fall = law(phi, step * dt, guess[0])
        flux = (flux - fall * (free[0] - guess[0])) / (1 + fall * outer * inverse[0, 0])
        before, now = now, free + np.outer(inverse[:, 0], outer * flux)
    return steps * dt, phi, r, now
