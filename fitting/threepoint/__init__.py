"""Diagnosis from three points round the maximum power point, with sensors. See docs/three-points.md.

    model = train(healthy_sweeps, datasheet)                # raises CannotTrain, which says what is missing
    values, refusals = estimate_changes(model, readings)    # a row and a `Refused` or None for each reading
    verdict = diagnose(model, values, days, Rules())

This package serves the portal and its commands. It is no part of the library's stable surface.
"""
