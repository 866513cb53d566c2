"""Separating a project: its recording, with its array, edits and model."""

import argparse
from dataclasses import replace
from pathlib import Path

from sepstudio.cli.methods import chosen_method, given_parameters
from sepstudio.engine.context import Context
from sepstudio.engine.errors import SepstudioError
from sepstudio.engine.long.chosen import prepared
from sepstudio.io.exports.report import Report
from sepstudio.io.long.export import separate_to_folder
from sepstudio.io.project.contents import Link
from sepstudio.io.project.file import read_project
from sepstudio.io.turns import read_turns


def separate_project(args: argparse.Namespace, path: Path, folder: Path, context: Context) -> Report:
    """Method flags override the project's."""
    if flag := next(
        (name for name in ("array", "channels", "raw", "join", "track", "fix") if getattr(args, name)), None
    ):
        raise SepstudioError(f"{path.name} is a project, which says how to read its recording. Leave out --{flag}.")
    project = read_project(path)
    settings = replace(project.state.settings, method=args.method or project.state.settings.method)
    chosen_method(argparse.Namespace(**vars(args) | {"method": settings.method}))  # refuses flags that it lacks
    link = project.recording
    inputs = (*args.inputs, *(link.paths if isinstance(link, Link) else ()), *filter(None, [args.turns]))
    whole = prepared(link.open() if isinstance(link, Link) else link, settings)
    if args.turns:
        settings = settings.with_turns(read_turns(args.turns, whole.read(0, 0).name, whole.length / whole.rate))
    for name, value in given_parameters(args).items():
        settings = settings.with_parameter(name, value)
    model = project.state.model if settings.fit_key() == project.state.settings.fit_key() else None
    names = [strip.name for strip in project.state.strips] if model else []
    return separate_to_folder(whole, settings, folder, context, args.force, inputs, model, names)
