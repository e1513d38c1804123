from pvportal.sweeps.evidence import Measurement


class Reading(Measurement):
    pass
