"""The `figures:` block, for when the automatic choice of figures is not the one wanted."""

from stimlab.config.base import Block, Name, OneOrMore


class Figure(Block):
    of: OneOrMore[Name]
    """The variables to show."""
