"""The Ray backend. It joins or starts Ray, runs actors on it, and finds players that leak."""
