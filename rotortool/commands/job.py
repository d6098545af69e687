"""What a command is given to work with."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rotortool.files.stream import Reader, ReadOptions
from rotortool.files.tables import open_reader
from rotortool.options import Reading, Writing
from rotortool.takes.block import Product
from rotortool.takes.output.assembly import Assembly
from rotortool.takes.output.columns import Output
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

    def take(self, options: Reading) -> Take:
        """The input, with its tracks found."""
        return Take(self.reader, options, self.pool)

    def takes(self, options: Reading, other: str) -> tuple[Take, Take]:
        """The input, and a reference of which only the poses and times are needed."""
        from rotortool.takes.drift.reference import both

        reading = read_options(options)._replace(images=False)
        reference = self.inputs.enter_context(open_reader(other, reading))
        return both([self.reader, reference], options, self.pool)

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
