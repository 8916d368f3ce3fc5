"""The people who handed in a submission, as their platform identifies them."""

from typing import NamedTuple


class Person(NamedTuple):
    """One student, or a group whose members the download does not name."""

    name: str
    id: str | None = None
    """The platform's number or user name, if the download has one."""
    late: bool | None = None
    """Whether the work was late, or None if the download does not show that."""
