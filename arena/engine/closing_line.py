"""The last line of a run, which says who played."""

from arena.errors import counted


def closing_line(seconds: float, *, on_ray: int, locally: int, here: int, in_bulk: int) -> str:
    parts = []
    if on_ray or locally or not (here or in_bulk):
        parts += [f"{on_ray:,} on Ray actors", f"{locally:,} on local workers"]
    if here:
        parts.append(f"{here:,} in this process")
    if in_bulk:
        parts.append(f"{in_bulk:,} settled in bulk")
    total = on_ray + locally + here + in_bulk
    return f"Played {counted(total, 'match')} in {seconds:.1f} s: {', '.join(parts)}."
