"""Rewrite the marked blocks of docs/validation.md."""

import argparse
import re
import sys
import time
from importlib import import_module
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
PAGE = FOLDER.parent / "docs" / "validation.md"
_BLOCK = re.compile(r"<!-- begin (\w+) (\S+) -->\n(.*?)\n<!-- end \1 -->\n", re.DOTALL)


def section_names() -> list[str]:
    """Found by their text, so that running one section does not import the others."""
    sources = {path.stem: path.read_text("utf-8") for path in sorted(FOLDER.glob("[!_]*.py"))}
    return [name for name, source in sources.items() if re.search(r"^def section\(", source, re.MULTILINE)]


def with_block(page: str, name: str, order: float, text: str, known: list[str]) -> str:
    """The page with this block in its place, and without the blocks of sections that are no longer known."""
    blocks = {found[1]: (float(found[2]), found[3]) for found in _BLOCK.finditer(page) if found[1] in known}
    blocks[name] = (order, text.strip())
    ranked = sorted((rank, key, body) for key, (rank, body) in blocks.items())
    marked = [f"<!-- begin {key} {rank:g} -->\n{body}\n<!-- end {key} -->\n" for rank, key, body in ranked]
    return "\n".join([_BLOCK.sub("", page).rstrip() + "\n", *marked])


def main() -> int:
    known = section_names()
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"only these of: {', '.join(known)}")
    names = parser.parse_args().names or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no section {unknown[0]}; choose from {', '.join(known)}")
    status = 0
    for name in names:
        started = time.perf_counter()
        module = import_module(f"validation.{name}")
        try:
            text = module.section()
        except FileNotFoundError as error:
            print(f"{name}: left as it was: {error}", file=sys.stderr)
            status = 1
            continue
        PAGE.write_text(with_block(PAGE.read_text("utf-8"), name, module.ORDER, text, known), "utf-8")
        print(f"{name}: {time.perf_counter() - started:.0f} s")
    return status


if __name__ == "__main__":
    sys.exit(main())
