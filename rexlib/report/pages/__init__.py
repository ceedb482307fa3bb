"""The sections of a run's report, in reading order. Each appears when its tables are there."""

PAGES = ()
