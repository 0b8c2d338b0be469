"""Radiance scenes of polygons with diffuse materials. No command in them is ever run."""

import re
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from citygml import limits
from citygml.draft import Draft
from citygml.encoding import utf8_chunks
from citygml.errors import ModelError
from citygml.polygons import Polygons
from citygml.ragged import starts_of
from citygml.soup import Soup, names_ground, pour

MOST_SPECULAR = 0.1
"""The specularity up to which a plastic or a metal is taken as diffuse."""

_BRIGHTNESS = np.array([0.265, 0.670, 0.065])  # Radiance's weights of red, green and blue
_SKY_COMMANDS = ("gensky", "gendaylit")
_SURFACES = {"sphere", "bubble", "cone", "cup", "cylinder", "tube", "ring", "instance", "mesh"}
_WORD = re.compile(r""""[^"]*"|'[^']*'|\S+""")


class _Primitive(NamedTuple):
    line: int
    modifier: str
    kind: str
    name: str
    reals: list[float]


def read_rad(name: str, stream: IO[bytes]) -> Draft:
    """The scene, in metres and with y towards north. Its sky is left to the weather."""
    draft = Draft(name)
    draft.contents["Radiance scenes"] += 1
    materials: dict[str, _Primitive] = {}
    faces: list[tuple[_Primitive, float]] = []
    albedos: dict[str, float] = {}
    for primitive in _primitives(name, _words(name, stream, draft), materials):
        if primitive.kind in _SURFACES:
            raise _refusal(
                name,
                primitive,
                f"'{primitive.name}' is of the type {primitive.kind}",
                "Make it of polygons",
            )
        if primitive.kind == "source":
            draft.warnings.append(f"The source '{primitive.name}' of {name} was skipped.")
        elif primitive.kind != "polygon":
            materials[primitive.name] = primitive
            albedos.pop(primitive.name, None)
        elif len(primitive.reals) < 9 or len(primitive.reals) % 3:
            complaint = f"the polygon '{primitive.name}' has {len(primitive.reals)} coordinates"
            raise _refusal(name, primitive, complaint, "Give it three for each of its corners")
        elif primitive.modifier == "void":
            draft.notes["Polygons of the material void, which is invisible, skipped"] += 1
        else:
            if primitive.modifier not in albedos:
                albedos[primitive.modifier] = _albedo(primitive.modifier, materials, draft)
            faces.append((primitive, albedos[primitive.modifier]))
    pour(_soup(faces), draft)
    return draft


def _refusal(name: str, primitive: _Primitive, complaint: str, remedy: str) -> ModelError:
    return ModelError(
        f"{name}, line {primitive.line}: {complaint}. Only polygons of diffuse plastic or metal "
        f"are read.\n{remedy}, or remove it."
    )


def _words(name: str, stream: IO[bytes], draft: Draft) -> Iterator[tuple[int, str]]:
    """Each word with the number of its line, without comments and commands."""
    text = b"".join(utf8_chunks(name, stream, draft.warnings)).decode(errors="replace")
    continued = False
    for number, line in enumerate(text.splitlines(), 1):
        if continued:
            continued = line.endswith("\\")
            continue
        for match in _WORD.finditer(line):
            if match[0].startswith("#"):
                break
            if match[0].startswith("!"):
                _skip_command(name, number, line[match.start() + 1 :].strip(), draft)
                continued = line.endswith("\\")
                break
            yield number, match[0].strip("\"'")


def _skip_command(name: str, line: int, command: str, draft: Draft) -> None:
    shown = "".join(filter(str.isprintable, command[:80]))
    if not command.startswith(_SKY_COMMANDS):
        raise ModelError(
            f"{name}, line {line}: the command '!{shown}' is never run, so what it makes would be "
            "missing.\nIf you trust the scene, expand it first: xform -e scene.rad > whole.rad"
        )
    draft.warnings.append(f"'!{shown}' in {name} was not run. The sky comes from the weather.")


def _primitives(
    name: str, words: Iterator[tuple[int, str]], materials: dict[str, _Primitive]
) -> Iterator[_Primitive]:
    """Each is a modifier, a type and a name, then counted strings, integers and reals."""
    for line, modifier in words:
        try:
            kind, label = next(words)[1], next(words)[1]
            if kind == "alias":
                original = materials[next(words)[1]]
                modifier = original.modifier if modifier == "inherit" else modifier
                yield original._replace(modifier=modifier, name=label)
                continue
            for _ in range(3):
                if not 0 <= (count := int(next(words)[1])) <= 3 * limits.POLYGON_VERTICES:
                    raise ValueError(f"{count:,} arguments are beyond the limit")
                arguments = [next(words)[1] for _ in range(count)]
            reals = [float(argument) for argument in arguments]
        except (StopIteration, ValueError, KeyError) as error:
            causes = {StopIteration: "the file ends within it", KeyError: f"{error} is not defined"}
            raise ModelError(
                f"{name}, line {line}: this is no whole Radiance primitive "
                f"({causes.get(type(error), str(error)[:100])}).\nCheck its counts of arguments."
            ) from error
        yield _Primitive(line, modifier, kind, label, reals)


def _albedo(label: str, materials: dict[str, _Primitive], draft: Draft) -> float:
    if (material := materials.get(label)) is None:
        draft.warnings.append(
            f"The material '{label}' is not defined in {draft.name}, so its polygons are opaque "
            "and have the usual albedo. Put the materials at the top of that file to use them."
        )
        return np.nan
    reals, complaint = np.array(material.reals), ""
    if material.kind not in ("plastic", "metal"):
        complaint = f"is {material.kind}"
    elif material.modifier != "void":
        complaint = f"has the pattern or texture '{material.modifier}'"
    elif len(reals) != 5 or not ((reals[:4] >= 0) & (reals[:4] <= 1)).all():
        complaint = "does not have five arguments from 0 to 1"
    elif reals[3] > MOST_SPECULAR:
        complaint = f"has a specularity of {reals[3]:g}"
    if complaint:
        remedy = "Replace it with a plastic of no specularity"
        raise _refusal(draft.name, material, f"the material '{label}' {complaint}", remedy)
    if reals[3]:
        draft.warnings.append(f"The slightly specular material '{label}' was taken as diffuse.")
    # The highlight of plastic is white, and that of metal has its colour.
    white = reals[3] if material.kind == "plastic" else 0
    return float(round(reals[:3] @ _BRIGHTNESS * (1 - white) + white, 6))


def _soup(faces: list[tuple[_Primitive, float]]) -> Soup:
    """Triangles of one material may merge, but only with those whose names have the same stem."""
    sizes = np.array([len(face.reals) // 3 for face, _ in faces], int)
    vertices = np.array([value for face, _ in faces for value in face.reals]).reshape(-1, 3)
    keys: dict[object, int] = {}
    group = [
        keys.setdefault(
            (face.modifier, face.name.rpartition(".")[0]) if size == 3 else number, len(keys)
        )
        for number, ((face, _), size) in enumerate(zip(faces, sizes, strict=True))
    ]
    return Soup(
        Polygons(vertices, starts_of(sizes), np.arange(len(faces) + 1)),
        owner=np.zeros(len(faces), int),
        names=[None],
        albedo=np.array([albedo for _, albedo in faces]),
        is_ground=np.array([names_ground(f.modifier) or names_ground(f.name) for f, _ in faces]),
        group=np.array(group, int),
    )
