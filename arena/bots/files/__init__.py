"""Decides which files and environment variables belong to a bot.

`submissions` records where each bot lies among the others. A policy from `policies` turns that
into a `BotFiles`, which says which files count for the bot's results, which are uploaded to other
machines, and which the sandbox lets it read.

Nothing in this package runs a bot's code, so a bot cannot influence what the sandbox lets it read.
"""
