"""Downloads of untidy submissions, under made-up names, in each platform's layout."""

import io
import json
import random
import zipfile
from collections import Counter
from typing import NamedTuple

LAYOUTS = ("moodle", "canvas", "blackboard", "brightspace", "gradescope", "github")
OWN_LAYOUT = "{person} ({id})/try {version}/{file}"
"""The key `layout` for the layout "own", which Arena does not know."""
GIVEN = ("Ann", "Bo", "José", "Zoë", "Li", "Mary Jo", "Omar", "Søren", "Priya", "Kai")
FAMILY = ("Lee", "Núñez", "O'Neil", "van Dijk", "Wu", "Smith-Day", "Okafor", "Müller", "Roy")


class Student(NamedTuple):
    name: str
    """The name that Arena should give the student."""
    action: list | None
    """What their bot plays with 6 troops on 3 battlefields, if it plays legally."""
    reason: str | None
    """Part of the reason why their submission is left out, if it is."""
    id: str
    late: bool | None


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def save(path, files):
    """Save the files as a zip if the path ends in .zip, and otherwise as a folder."""
    whole = {path: zipped(files)} if path.suffix == ".zip" else None
    for file, content in (whole or {path / name: c for name, c in files.items()}).items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def notebook(*cells):
    code = [{"cell_type": "code", "source": cell.splitlines(keepends=True)} for cell in cells]
    return json.dumps({"nbformat": 4, "cells": [{"cell_type": "markdown", "source": "#"}, *code]})


def function(action):
    return f"def act(seat, history):\n    return {action}\n"


def sample_submissions(action):
    """Return each kind of submission as its files, the action it plays and why it is refused."""
    plain, other = function(action), function([9, 9, 9])
    imports = "from helper import PLAN\n" + function("PLAN")
    helper = f"PLAN = {action}\n"
    player = f"import arena\nclass Mine(arena.Player):\n    def act(self): return {action}\n"
    reads = "import json\nprint('reading')\n" + function("json.load(open('plan.json'))")
    trial = "%matplotlib inline\nimport arena\nresults = arena.run('mine.toml')\nprint(results)"
    project = {"hw3/src/agent.py": imports, "hw3/src/helper.py": helper}
    project |= {"hw3/tests/test_agent.py": other, "__MACOSX/hw3/._agent.py": "\0"}
    project |= {"hw3/venv/pyvenv.cfg": "", "hw3/venv/lib/other.py": other}
    playing = [
        {"bot.py": plain},
        {"My Bot.py": player, "report.pdf": "%PDF"},
        {"bot.py": imports, "helper.py": helper},
        {"main.py": reads, "plan.json": str(action), "requirements.txt": "numpy\nnot-here==1\n"},
        {"hw3.zip": zipped(project)},
        {"final.zip": zipped({"inner.zip": zipped({"a/b/bot.py": plain})})},
        {"Untitled.ipynb": notebook("!pip install x", other, helper, function("PLAN"), trial)},
        {"bot.py": other, "bot (1).py": imports, "helper (2).py": helper},
        {"bot.py.txt": plain},
    ]
    refused = [
        ({"a.py": plain, "b.py": other}, "2 possible bots"),
        ({"bot.py": "def act(seat, history)\n"}, "SyntaxError"),
        ({"essay.docx": "PK"}, "no Python file"),
        ({"hw3.zip": zipped({"../../bot.py": plain})}, "reaches outside"),
        ({"hw3.zip": b"PK\3\4 cut short"}, "damaged"),
    ]
    return [
        *((files, action, None) for files in playing),
        ({"bot.py": "def act(seat, history):\n    return 1 / 0\n"}, None, None),
        *((files, None, reason) for files, reason in refused),
    ]


def download(layout, count, seed=None):
    """Return a download's files and its students. Beyond 90 students, names repeat.

    A `seed` shuffles who hands in which kind of submission.
    """
    files, students, metadata, kinds = {}, [], [], list(range(count))
    if seed is not None:
        random.Random(seed).shuffle(kinds)
    for at in range(count):
        given, family, number = GIVEN[at % 10], FAMILY[at % 9], 48200 + at
        name, user, mark = f"{given} {family}", f"u_{at}", number
        ways = sample_submissions([at % 7, (6 - at % 7) // 2, (7 - at % 7) // 2])
        own, action, reason = ways[kinds[at] % len(ways)]
        person, late = str(number), None
        older = {"bot.py": function([9, 9, 9])} if kinds[at] % 2 == 0 and "bot.py" in own else {}
        if layout == "moodle":
            files |= {f"{name}_{number}_assignsubmission_file_/{f}": c for f, c in own.items()}
            files[f"{name}_{number}_assignsubmission_onlinetext_/onlinetext.html"] = "<p>Hi</p>"
        elif layout == "canvas":
            name = "".join(filter(str.isalpha, family + given)).lower()
            late = at % 3 == 0
            start = f"{name}{'_LATE' * late}_{number}"
            files |= {f"{start}_999_{f}": c for f, c in older.items()}
            for upload, (file, content) in enumerate(own.items(), 1000):
                files[f"{start}_{upload}_{file.replace('.', '-1.', at % 2 == 0)}"] = content
        elif layout in ("blackboard", "blackboard-dutch"):
            mark = person = user
            word = "attempt" if layout == "blackboard" else "poging"
            for day, attempt in ((1, older), (2, own)):
                start = f"HW_3 Blotto_{user}_{word}_2025-03-0{day}-09-30-00"
                stored = {file: f"{start}_{file.replace(' ', '20')}" for file in attempt}
                files |= {stored[file]: content for file, content in attempt.items()}
                listed = (f"\tOriginal filename: {f}\n\tFilename: {s}\n" for f, s in stored.items())
                receipt = f"Name: {name} ({user})\nAssignment: HW_3 Blotto\n\nFiles:\n"
                receipt += "\n".join(listed)
                if word == "poging":
                    receipt = receipt.replace("Name:", "Naam:").replace("ilename:", "bestand:")
                files[f"{start}.txt"] = receipt
        elif layout == "brightspace":
            for time, attempt in (("Feb 28, 2025 930 PM", older), ("Apr 1, 2025 1205 AM", own)):
                files |= {f"{number}-77 - {name} - {time}/{f}": c for f, c in attempt.items()}
            files["index.html"] = "<html></html>"
        elif layout == "own":
            for version, attempt in ((9, older), (10, own)):
                files |= {f"hw/{name} ({number})/try {version}/{f}": c for f, c in attempt.items()}
        elif layout == "gradescope":
            person = str(at)
            for day, id, attempt in ((2, number, own), *[(1, at, older)] * bool(older)):
                files |= {f"assignment_7_export/submission_{id}/{f}": c for f, c in attempt.items()}
                metadata += [
                    f"submission_{id}:\n  :submitters:\n  - :name: {name}\n    :sid: '{at}'",
                    f"    :email: {user}@example.edu\n  :created_at: 2025-03-0{day} 09:30:00 Z",
                ]
            files["assignment_7_export/submission_metadata.yml"] = "\n".join(["---", *metadata])
        else:
            name = person = f"{given[0].lower()}-dev{at}"
            repository = own | {".git/HEAD": "ref", "README.md": "# Blotto"}
            files |= {f"hw-3-submissions/hw-3-{name}/{f}": c for f, c in repository.items()}
        students.append((name, mark, action, reason, person, late))
    uses = Counter(name for name, *_ in students)
    return files, [
        Student(name if uses[name] == 1 else f"{name} ({mark})", *rest)
        for name, mark, *rest in students
    ]
