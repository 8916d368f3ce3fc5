"""The `compare` tool, which tests whether one version of a bot is better than another."""
