"""Files that come along with sweeps and are none."""

from pvportal.tracers.files.archives import File
from pvportal.tracers.records import Problem, Skipped

TABLES = frozenset({".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".zip"})
_KINDS = {
    "a picture or video": ".jpg .jpeg .png .gif .bmp .tif .tiff .svg .heic .webp .ico .mp4 .mov",
    "a document": ".pdf .doc .docx .odt .rtf .ppt .pptx .md .rst .htm .html",
    "settings or a program": ".json .xml .ini .cfg .conf .yaml .yml .toml .db .lnk .exe .dll .py .sh .bat",
    "a backup or an unfinished download": ".bak .tmp .part .crdownload .swp",
    "a tracer's own project file: export its sweeps as CSV": ".pvapx .pvap .sivx",
}
_WHY = {suffix: kind for kind, suffixes in _KINDS.items() for suffix in suffixes.split()}
_OTHER_ARCHIVES = frozenset({".7z", ".rar", ".tar", ".gz", ".tgz", ".bz2", ".xz"})


def judged_by_name(file: File) -> Skipped | Problem | None:
    """None for a file that must be opened."""
    *folders, name = file.name.split("/")
    if name.startswith((".", "~$")) or {"__MACOSX", ".git"} & set(folders):
        return Skipped(file.name, "a hidden or system file")
    if file.suffix in _OTHER_ARCHIVES:
        return Problem(file.name, None, "only ZIP archives are read: unpack this one first", whole_file=True)
    return Skipped(file.name, _WHY[file.suffix]) if file.suffix in _WHY else None
