"""Runs each bot in a process of its own, with limits and an optional sandbox.

A bot is imported once, into a process called its *template*, and each match is played in a fresh
fork of that template. The templates themselves are forked from the *fork server*, which has
imported Arena and knows nothing about the tournament.

`pool` is the entry point. `process` and `program_process` run in Arena's process and talk to a bot.
`template` and `program_launcher` run in the bot's process.
"""
