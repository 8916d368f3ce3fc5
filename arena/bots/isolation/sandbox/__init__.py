"""The Linux sandbox, which limits the files, system calls and signals that a bot can use."""
