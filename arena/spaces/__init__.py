"""Action spaces, and the compiled kernels that work on them without listing their actions."""
