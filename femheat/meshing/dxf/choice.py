"""Choose the axis of a drawing by the evidence for each line, and name the rivals in a note or a refusal."""

from collections.abc import Sequence
from typing import NamedTuple

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.meshing.dxf.axes import ALONG, Axis, Candidate, Outline, candidates, stated_axis
from femheat.meshing.dxf.sheet import Line

MOST_NAMED = 4  # lines in one message


class Choice(NamedTuple):
    axis: Axis
    phrase: str  # as in "turned about ..."
    notes: list[str]
    is_drawn: bool = False  # or stated; and not merely the default


class AxisInDoubt(InputError):
    """The drawing may turn about any of the `axes`."""

    axes: Sequence[Axis] = ()


def chosen_axis(outline: Sequence[Floats], lines: Sequence[Line], stated: str | None) -> Choice:
    """For an `outline` among all the `lines` of the sheet.

    The likely axes are the long centre lines that halve the part or run beside it. Without one, they are the other
    lines that run past the part and halve it.
    """
    if given := stated_axis(stated):
        return Choice(given, f"the line {given}", [], True)
    part, own = Outline(outline), Axis(ALONG[stated or "y"])
    found = list(candidates(part, lines))
    eligible = [each for each in found if each.fit != "through" and stated in (None, each.axis.direction)]
    likely = [each for each in eligible if each.is_centre_line and each.is_long]
    plain = [each for each in eligible if not each.is_centre_line]
    if not likely:
        marked = any(each.is_centre_line for each in found) or part.is_adrift(own)
        likely = [each for each in plain if each.fit == "halves" or (each.axis == own and not marked)]
    elif all(each.fit == "beside" and each.axis != own for each in likely):  # That might be a neighbour's.
        return _on_another_line(part, own, likely + [each for each in plain if each.axis.along == own.along], found)
    if on_own := [each for each in likely if each.axis == own]:
        return _on_the_sheets_axis(part, on_own[0], [each for each in likely if each.axis != own])
    if likely:
        return _on_another_line(part, own, likely, found)
    return _by_default(part, own, found, stated)


def _on_the_sheets_axis(part: Outline, drawn: Candidate, rivals: list[Candidate]) -> Choice:
    """A line there outranks others, unless it may just as well mark a plane of symmetry."""
    own = drawn.axis
    if drawn.fit == "halves" and part.fit(Axis((0.5**0.5, 0.5**0.5))) == "halves":  # x and y give the same body.
        rivals = [each for each in rivals if each.axis.offset]
    crosswise = any(each.axis.along != own.along for each in rivals)
    if rivals and (part.is_adrift(own) or (crosswise and drawn.fit == "halves")):
        raise _doubt(own, rivals)
    return Choice(own, f"its {own.direction} axis", _passed_over(own, rivals), True)


def _on_another_line(part: Outline, own: Axis, likely: list[Candidate], found: list[Candidate]) -> Choice:
    """It must be the only likely line, in the expected direction, and likelier than the sheet's own axis."""
    taken, *rivals = likely
    solid_about_own = taken.fit == "beside" and part.reaches(own)
    plain_near_own = not taken.is_centre_line and not part.is_adrift(own)
    if rivals or solid_about_own or plain_near_own or taken.axis.along != own.along:
        raise _doubt(own, likely)
    others = [each for each in found if each is not taken and each.is_centre_line and each.is_long]
    note = f"The axis is taken to be {taken}{f', and not {_listed(others)}' if others else ''}."
    phrase = str(taken).replace("the", "its", 1)
    return Choice(taken.axis, phrase, [f'{note} If that is right, set axis = "{taken.axis}".'], True)


def _by_default(part: Outline, own: Axis, found: list[Candidate], stated: str | None) -> Choice:
    """The sheet's own axis, since no line is likely. That is not enough for a part that lies anywhere on the sheet."""
    unused = [each for each in found if each.axis != own and (each.is_centre_line or each.fit != "through")]
    crosswise = [each for each in unused if each.is_centre_line and each.axis.direction == "x" and stated is None]
    rivals = [each for each in crosswise if not each.axis.offset]
    if not part.reaches(own) and not any(each.axis == own and each.is_long for each in found):
        rivals += [each for each in unused if not each.is_centre_line and each.axis.along == own.along]
    if adrift := part.is_adrift(own):
        rivals += [each for each in unused if each.fit != "through" or (each in crosswise and each.is_long)]
    if rivals:
        raise _doubt(own, list(dict.fromkeys(rivals)))
    notes = _passed_over(own, unused)
    if adrift and not notes and (middles := part.lines_of_symmetry()):
        keys = " or ".join(f'"{each}"' for each in middles)
        notes = [
            f"The drawing has no centre line and lies far from the origin, so it is a ring about the line {own}. If it "
            f'turns about its own line of symmetry, set axis = {keys}; and if not, axis = "{own}".'
        ]
    return Choice(own, f"its {own.direction} axis", notes)


def _listed(lines: Sequence[Candidate]) -> str:
    more = f", or {len(lines) - MOST_NAMED} more" if len(lines) > MOST_NAMED else ""
    return ", or ".join(map(str, lines[:MOST_NAMED])) + more


def _passed_over(own: Axis, lines: Sequence[Candidate]) -> list[str]:
    if not lines:
        return []
    remedy = "remove what is on one side only" if any(each.fit == "through" for each in lines) else "name that in axis"
    return [
        f"The body is turned about the drawing's {own.direction} axis, and not about {_listed(lines)}. If that is "
        f'right, set axis = "{own}"; if not, {remedy}.'
    ]


def _doubt(own: Axis, rivals: Sequence[Candidate]) -> AxisInDoubt:
    directions, first = {each.axis.direction for each in rivals}, rivals[0]
    lying = directions == {"x"} and own.direction == "y" and all(each.is_centre_line for each in rivals)
    cause = "its centre line lies along x, so it" if lying else "it"
    keys = [f'"{each.axis}"' for each in rivals[:MOST_NAMED] if each.axis.direction]
    if lying and len(rivals) == 1 and first.is_long and first.fit != "through":
        keys = ['"x"']
    settings = " or ".join(dict.fromkeys([*keys, f'"{own}"']))
    turn = " A line that slants cannot be the axis: turn the drawing first." if None in directions else ""
    fault = AxisInDoubt(
        f"{cause} may turn about {_listed(rivals)}, or about the {own.direction} axis of the sheet. "
        f"Say which, with axis = {settings}.{turn}"
    )
    fault.axes = [*(each.axis for each in rivals[:MOST_NAMED]), own]
    return fault
