"""The reference of the commands, from their own help."""

import inspect
from collections.abc import Iterator

import click

from heatrig.cli import cli
from heatrig.cli.grouping import options_by_subject
from manual.pages import table

_ON_EVERY_COMMAND = "--help"
_LONGEST_SUMMARY = 200  # in characters, which is enough for any first sentence


def _commands(group: click.Group, parent: click.Context) -> Iterator[click.Context]:
    for name in group.list_commands(parent):
        command = group.get_command(parent, name)
        assert command
        context = click.Context(command, parent, name)
        if isinstance(command, click.Group):
            yield from _commands(command, context)
        else:
            yield context


def _rows(options: list[click.Option], context: click.Context) -> list[list[str]]:
    records = [option.get_help_record(context) for option in options if _ON_EVERY_COMMAND not in option.opts]
    return [[f"`{usage}`", " ".join(meaning.split())] for usage, meaning in filter(None, records)]


def _section(context: click.Context) -> str:
    command = context.command
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    paragraphs = [" ".join(each.split()) for each in inspect.cleandoc(command.help or "").split("\n\n")]
    parts = [f"## {context.command_path.removeprefix('heatrig ')}\n", f"`{usage}`\n"]
    parts += [f"{paragraph}\n" for paragraph in paragraphs]
    for subject, options in options_by_subject(command, context).items():
        parts.append(table([subject, "Meaning"], _rows(options, context)))
    return "\n".join(parts)


def _overview(contexts: list[click.Context]) -> str:
    rows = []
    for context in contexts:
        name = context.command_path.removeprefix("heatrig ")
        summary = context.command.get_short_help_str(limit=_LONGEST_SUMMARY)
        rows.append([f"[`{name}`](#{name.replace(' ', '-')})", summary])
    return table(["Command", "Purpose"], rows)


def reference(_: str) -> str:
    contexts = list(_commands(cli, click.Context(cli, info_name="heatrig")))
    return "\n".join([_overview(contexts), *map(_section, contexts)])
