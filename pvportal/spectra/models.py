from pvportal.sweeps.evidence import Measurement


class Spectrum(Measurement):
    pass
