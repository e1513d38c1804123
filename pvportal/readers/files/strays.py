"""Files that come along with sweeps and are none."""

import re

from pvportal.readers.files.archives import File
from pvportal.readers.records import Problem, Skipped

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
_AS_CSV = "export its sweeps as CSV"
_STARTS = {
    rb"%PDF": f"a PDF report, which holds no points: {_AS_CSV} from the tracer's program",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"a picture: {_AS_CSV} from the tracer's program",
    rb"BIO-LOGIC MODULAR FILE": "BioLogic's binary .mpr: export it as text (.mpt) from EC-Lab",
    rb"TDS[mh]": "LabVIEW's binary TDMS: save it as .lvm or CSV",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB data file: {_AS_CSV}",
    rb"\x89HDF": f"an HDF5 data file: {_AS_CSV}",
    rb"PAR1": f"a Parquet table: {_AS_CSV}",
    rb"\x93NUMPY": f"a NumPy array: {_AS_CSV}",
    rb"SQLite format 3|\0\x01\0\0Standard (?:Jet|ACE) DB": f"a database: {_AS_CSV}",
    rb"\x1f\x8b\x08|7z\xbc\xaf|Rar!": "an archive, but no ZIP: unpack it first",
    rb"\s*PVObject_=pvModule": "a PVsyst module file, which holds no sweeps: add it as a module type",
    rb"\s*<(?i:!doctype|html|\?xml|table)": "a web page or XML, not a table: export it as CSV",
}
_ANY_START = re.compile(b"|".join(b"(%b)" % form for form in _STARTS))


def judged_by_content(start: bytes) -> str:
    """What a file that starts so is, and what to upload instead; "" for one that may be a table."""
    found = _ANY_START.match(start[:200].removeprefix(b"\xef\xbb\xbf"))
    return list(_STARTS.values())[found.lastindex - 1] if found and found.lastindex else ""


def judged_by_name(file: File) -> Skipped | Problem | None:
    """None for a file that must be opened."""
    *folders, name = file.name.split("/")
    if name.startswith((".", "~$")) or {"__MACOSX", ".git"} & set(folders):
        return Skipped(file.name, "a hidden or system file")
    if file.suffix in _OTHER_ARCHIVES:
        return Problem(file.name, None, "only ZIP archives are read: unpack this one first", whole_file=True)
    return Skipped(file.name, _WHY[file.suffix]) if file.suffix in _WHY else None
