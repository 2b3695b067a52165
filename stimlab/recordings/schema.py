"""The `recording:` block: a user's data file, and how to read it."""

from stimlab.config.base import Block, DataFile


class RecordingBlock(Block):
    file: DataFile | None = None
    """`recording=FILE` on the command line sets this."""
