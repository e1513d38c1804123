"""A sweep's maximum power against that of a new module. It needs no fit. See docs/verdicts.md."""
