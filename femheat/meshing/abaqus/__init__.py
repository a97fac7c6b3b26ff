"""Read the mesh of an Abaqus or CalculiX .inp file.

meshio's reader knows neither the axisymmetric elements nor *SURFACE, which are what such a file holds.

`includes` fetches other files, `cards` splits the text, and `instances` takes one instance at a time.
 `deck` sorts the cards into the part and the assembly. Each of those is a `scope` with
its own sets and `surfaces`, on one `mesh` that `frames` puts in place. `naming` chooses what femheat calls them.
"""

from pathlib import Path

from femheat.meshing.abaqus import cards, deck, instances, naming
from femheat.meshing.abaqus.includes import flattened
from femheat.meshing.elements import Elements


def read(data: bytes, folder: Path) -> Elements:
    kept, notes = deck.of_the_section(cards.split(flattened(data, folder)))
    parts = {name: naming.elements(deck.read(own)) for name, own in instances.decks(kept).items()}
    found = instances.merged(parts, instances.assembly_names(kept))
    found.notes += notes
    return found
