"""Read the mesh of an Abaqus or CalculiX .inp file.

meshio's reader knows neither the axisymmetric elements nor *SURFACE, which are what such a file holds.

`cards` splits the text, and `deck` sorts the cards into the part and the assembly. Each of those is a `scope` with
its own sets and `surfaces`, on one `mesh` that `frames` puts in place. `naming` chooses what femheat calls them.
"""

from femheat._files import decoded
from femheat.meshing.abaqus import cards, deck, naming
from femheat.meshing.elements import Elements


def read(data: bytes) -> Elements:
    return naming.elements(deck.read(cards.split(decoded(data)[0])))
