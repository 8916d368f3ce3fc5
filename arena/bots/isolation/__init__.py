"""An entrant's process: its start, the calls into it, its limits and its sandbox."""
