"""Running a bot: the contestant interface, its isolated process, and the files that it uses."""
