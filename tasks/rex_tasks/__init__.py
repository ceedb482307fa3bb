"""Thin Prefect tasks, one for each stage. The work itself is rexlib's."""
