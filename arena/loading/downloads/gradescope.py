"""Reads Gradescope's layout, whose names are in a file of metadata and not in the paths."""

import re
from collections import defaultdict
from typing import Any, NamedTuple

from arena.loading.downloads.archives import UNREADABLE, Listing, Member, contents_of
from arena.loading.downloads.hand_in import Attempt, HandIn, Person

GRADESCOPE_METADATA = "submission_metadata.yml"
_YAML_DOCUMENT_MARK = re.compile(r"^(---|\.\.\.)[ \r]*$", re.MULTILINE)
_METADATA_BYTES = 2**28


class _Submission(NamedTuple):
    time: str
    folder: str
    people: dict[str, Person]
    """The submitters, keyed by something that identifies each in the whole download."""


def gradescope(listing: Listing) -> list[HandIn]:
    """Remove Gradescope's items from the listing, and return each person's latest submission."""
    if GRADESCOPE_METADATA not in listing:
        return []
    submissions = _metadata(listing.pop(GRADESCOPE_METADATA)[0])
    submissions.sort(key=lambda submission: submission.time)
    latest = {key: submission for submission in submissions for key in submission.people}
    hand_ins, attempts = {}, defaultdict(list)
    for submission in submissions:
        time, folder, people = submission
        attempt = Attempt(time, contents_of(listing.pop(folder, [])))
        # Once all its people have handed in again, a submission is only an earlier attempt.
        successors = {latest[key].folder for key in people}
        for successor in {folder} if folder in successors else successors:
            attempts[successor].append(attempt)
        if folder in successors:
            hand_ins[folder] = _hand_in(submission, latest)
    for folder, hand_in in hand_ins.items():
        hand_in.choose_attempt(attempts[folder])
    return list(hand_ins.values())


def _hand_in(submission: _Submission, latest: dict[str, _Submission]) -> HandIn:
    """Return a submission without its files. Those who handed in again are not among its people."""
    name = " & ".join(person.name for person in submission.people.values())
    hand_in = HandIn(name, submission.folder.removeprefix("submission_"), [])
    for key, person in submission.people.items():
        if latest[key] is submission:
            hand_in.people.append(person)
        else:
            hand_in.notes.append(
                f"{person.name} is in two entries, and is graded on the later one."
            )
    return hand_in


def _metadata(member: Member) -> list[_Submission]:
    """Read Gradescope's metadata, or raise ValueError."""
    import yaml

    try:
        text = _YAML_DOCUMENT_MARK.sub("", member.text(_METADATA_BYTES) if member.open else "")
        # This loader builds only text, lists and tables.
        metadata: Any = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)) or {}
        return [
            _Submission(str(details.get(":created_at", "")), folder, _people(details, folder))
            for folder, details in metadata.items()
        ]
    except (yaml.YAMLError, AttributeError, *UNREADABLE):
        raise ValueError(
            f"The download's {GRADESCOPE_METADATA} cannot be read. Export the submissions again."
        ) from None


def _people(details: Any, folder: str) -> dict[str, Person]:
    """Return the submitters in one submission's metadata."""
    people = {}
    for position, submitter in enumerate(details.get(":submitters") or [{}]):
        name, sid, email = (str(submitter.get(key, "")) for key in (":name", ":sid", ":email"))
        # A name alone does not show that two submissions are one person's.
        people[email or sid or f"{folder} {position}"] = Person(
            name or folder, sid or email or None
        )
    return people
