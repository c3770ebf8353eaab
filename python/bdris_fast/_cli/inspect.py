"""List what files hold, and the commands that most likely solve them."""

from __future__ import annotations

import argparse
from contextlib import ExitStack
from pathlib import Path

from .._files.inventory import rank
from .._files.names import POLAR
from .._files.nodes import Node
from .._files.read import Source
from .._files.spelling import COMMAND
from .._files.suggest import MOST_ARRAYS, Offer, Offers, offers
from .._files.unused import as_polar, coupling_beside
from .._files.variables import Files, Variable
from . import channel_options, shell

_MOST_ROWS = 54
_ROLES = ("Surface to receiver", "Transmitter to surface", "Direct link")
_AXES = {"rx": "receivers", "n": "elements", "tx": "transmit antennas", "complex": "parts"}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files", type=Path, nargs="+", metavar="file", help="an .npz, .npy, .mat, HDF5 or text file"
    )
    add("--all", action="store_true", help="list every field and cell, however many")
    channel_options.configure(parser)


def run(options: argparse.Namespace) -> None:
    request = channel_options.request(options.files[0], options)
    with ExitStack() as stack:
        files = Files(options.files, COMMAND, stack)
        named = files.all_named(request.wanted)
        nodes = sorted(files.nodes(is_whole=options.all), key=lambda item: rank(item[1]))
        arrays = files.arrays(nodes)
        polar = {array.name: pair for array in arrays if (pair := files.whole(array, POLAR))}
        found = offers([array for array in arrays if array.name not in polar], named, request)
        couplings = [
            coupling_beside(files, offer.variables, offer.reading.sizes[1])
            for offer in found.likeliest
        ]
        _table(files, nodes, options.all)
    print()
    if polar:
        print(f"{shell.printable(as_polar(next(iter(polar.values()))))}.")
    if found.likeliest:
        print("The likeliest readings come first, but only you know which is right.")
        print("A trial is whatever gets a Theta of its own, such as a sample or a subcarrier.")
    else:
        how = " with these options" * bool(named or request.axes is not None or request.link)
        print(f"No two arrays fit as channels{how}. If one is in another file, give that file too.")
        for array in [a for a in arrays if a.dtype.kind == "c" and len(a.shape) > 2][:1]:
            command = shell.join(_solve_with(files.main, [("--cascaded", array)]))
            print(f"If {shell.printable(array.name)} holds their products, run: {command}")
    for offer, z_ii in zip(found.likeliest, couplings, strict=True):
        command = _command(files.main, offer, z_ii, options)
        print(f"\n{offer.reading.describe()}\n  {command}\n    {_meaning(offer)}")
        if z_ii:
            print(
                f"    Coupling: {shell.printable(z_ii.name)}. All of these are impedances in ohms"
            )
    if found.likeliest or found.untried:
        print(f"\n{_left_out(found)}")
    note = COMMAND.conjugation([offer.reading for offer in found.likeliest])
    if note and not request.conjugate:
        print(f"\nA reading whose h_ri has a column for each user may need conjugates{note}")


def _table(files: Files, nodes: list[tuple[Source, Node]], whole: bool) -> None:
    """Every variable has its row, and fields and cells have one while there is room."""
    is_variable = [node.name in source.root.fields for source, node in nodes]
    room = len(nodes) if whole else max(_MOST_ROWS - sum(is_variable), _MOST_ROWS // 3)
    rows = [("name", "shape", "type")]
    for (source, node), is_kept in zip(nodes, is_variable, strict=True):
        if is_kept or (room := room - 1) >= 0:
            name = files.name(source, node)
            shape = "" if node.shape is None else str(node.shape)
            rows.append((shell.printable(name), shape, shell.printable(node.kind)))
    widths = [min(max(len(row[k]) for row in rows), 40) for k in (0, 1)]
    for name, shape, kind in rows:
        print(f"{name:{widths[0]}}  {shape:{widths[1]}}  {kind}")
    if room < 0:
        print(f"and {-room:,} more, which --all lists")


def _solve_with(source: Source, named: list[tuple[str, Variable]]) -> list[str]:
    out = f"{source.path.stem}-result{'.mat' if source.is_matlab else '.npz'}"
    words = ["bdris-fast", "solve", _not_an_option(source.path), "-o", _not_an_option(out)]
    for option, variable in named:
        name = variable.name
        words += [f"{option}={name}"] if name[:1] == "-" else [option, name]
    return words


def _command(
    source: Source, offer: Offer, z_ii: Variable | None, options: argparse.Namespace
) -> str:
    named = list(zip(("--h-ri", "--h-it", "--h-rt"), offer.variables, strict=False))
    words = _solve_with(source, [*named, ("--coupling", z_ii)] if z_ii else named)
    words += ["--no-direct"] * (len(offer.variables) == 2)
    words += ["--multiuser"] * (options.link == "multiuser")
    words += ["--link", "mimo"] * (options.link == "mimo")
    words += ["--conjugate", options.conjugate] * bool(options.conjugate)
    axes = options.axes or offer.reading.text()
    return f"{shell.join(words)} {shell.printable(COMMAND.axes_form.format(axes))}"


def _not_an_option(path: Path | str) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)


def _meaning(offer: Offer) -> str:
    reading, sentences = offer.reading, []
    for k, variable in enumerate(offer.variables):
        names = reading.long_axes(k)
        axes = [f"{reading.lengths.get(name, 2):,} {_AXES.get(name, 'trials')}" for name in names]
        notes = [" x ".join(axes) or "one number"]
        notes += ["real"] * (variable.dtype.kind != "c" and not reading.has_parts)
        notes += ["shared between trials"] * (not set(reading.long_batch) <= set(names))
        sentences.append(f"{_ROLES[k]}: {shell.printable(variable.name)}, {', '.join(notes)}")
    return "\n    ".join(sentences + ["No direct link"] * (len(sentences) == 2))


def _left_out(found: Offers) -> str:
    count = f"{found.left_out:,} less likely reading{' was' if found.left_out == 1 else 's were'}"
    text = f"{'At least ' * found.has_more}{count if found.left_out else 'Nothing was'} left out."
    if found.untried:
        text += f" The likeliest {MOST_ARRAYS} arrays were tried, and {found.untried:,} were not."
    narrow = f" To narrow the choice, give inspect any of {COMMAND.names}."
    return text + narrow * bool(found.left_out or found.untried)
