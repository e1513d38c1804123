from pvportal.sweeps.models.fitted import (
    RESULT_COLUMNS,
    CrashSuspect,
    Fit,
    OutdatedSpan,
    Recipe,
    result_from,
    row_from,
)
from pvportal.sweeps.models.measured import Measurement, Sweep, string_size
from pvportal.sweeps.models.uploads import (
    GivenName,
    GivenValue,
    MixedName,
    ModuleQuestion,
    Original,
    Remark,
    RememberedAnswer,
    Upload,
    WatchedFile,
)
from pvportal.sweeps.models.weather import WeatherReading

__all__ = [
    "RESULT_COLUMNS",
    "CrashSuspect",
    "Fit",
    "GivenName",
    "GivenValue",
    "Measurement",
    "MixedName",
    "ModuleQuestion",
    "Original",
    "OutdatedSpan",
    "Recipe",
    "Remark",
    "RememberedAnswer",
    "Sweep",
    "Upload",
    "WatchedFile",
    "WeatherReading",
    "result_from",
    "row_from",
    "string_size",
]
