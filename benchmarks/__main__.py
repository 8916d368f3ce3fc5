"""Runs the named benchmarks, or all, and prints a Markdown table."""

import sys

from benchmarks import (
    commands,
    equilibria,
    evolution,
    house_rules,
    isolation,
    matches,
    programs,
    release,
    submissions,
)

BENCHMARKS = {
    benchmark.__name__.replace("_", "-"): benchmark
    for benchmark in (
        release.release,
        matches.kernels,
        matches.seeker,
        matches.guarded,
        matches.full_information,
        matches.fictitious_play,
        matches.plugins,
        isolation.isolation,
        programs.programs,
        house_rules.house_rules,
        matches.scaling,
        commands.million_rounds,
        commands.parallel,
        commands.waiting,
        commands.start_up,
        commands.contest,
        commands.swiss,
        submissions.large_submissions,
        evolution.evolution,
        equilibria.exact_solve,
        equilibria.bracketed_solve,
        commands.driver,
    )
}

if set(sys.argv[1:]) - BENCHMARKS.keys():
    sys.exit(f"Name any of: {', '.join(BENCHMARKS)}")
print("| work | baseline | ratio | target |\n| --- | --- | --- | --- |")
for name in sys.argv[1:] or BENCHMARKS:
    for row in BENCHMARKS[name]():
        print(f"| {' | '.join(row)} |", flush=True)
