"""The `measures:` block: what a run keeps. Each kind says what to record, and how to reduce it."""
