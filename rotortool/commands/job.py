"""What a command is given to work with."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rotortool.commands.command import Command
from rotortool.files.stream import Reader, ReadOptions
from rotortool.files.tables import open_reader
from rotortool.options import Reading, Writing
from rotortool.takes.assembly import Assembly
from rotortool.takes.block import Product
from rotortool.takes.columns import Output
from rotortool.takes.pool import Pool
from rotortool.takes.take import Take


@dataclass
class Job:
    """One input, one output, and the threads between them."""

    reader: Reader
    output: Output
    pool: Pool
    inputs: contextlib.ExitStack
    """Closes the files that were opened for reading."""

    def take(self, command: Command, reader: Reader | None = None) -> Take:
        """The input, or another, with its tracks found."""
        return Take(reader or self.reader, command, self.pool, bivector=command.bivector)

    def takes(self, command: Command, other: str) -> tuple[Take, Take]:
        """The input, and another that it is to be compared with."""
        from rotortool.takes.reference import both

        def opened(options: Reading, reader: Reader) -> Take:
            return Take(reader, options, self.pool, bivector=command.bivector)

        return both(opened, command, [self.reader, self.open(other, command)])

    def open(self, path: str, options: Reading) -> Reader:
        """Another input, of which only the poses and times are needed."""
        reading = read_options(options)._replace(images=False)
        return self.inputs.enter_context(open_reader(path, reading))

    def assembly(
        self, take: Take, options: Writing, products: Sequence[Sequence[Product]] = (), **more: Any
    ) -> Assembly:
        """The way from results to the output."""
        if (self.output.format.text or self.output.format.bare) and not more.get("first"):
            take.warn_of_lost_index()
        return Assembly(take, options, self.output, products, **more)


def read_options(options: Reading) -> ReadOptions:
    """The part of the options that concerns a reader."""
    decimal = {"point": ".", "comma": ",", None: None}[options.decimal]
    return ReadOptions(
        options.in_format,
        options.separator,
        decimal,
        options.encoding,
        on_bad_line=options.on_bad_line,
        tracks=options.track,
        threads=options.threads,
        images=isinstance(options, Writing),
    )
