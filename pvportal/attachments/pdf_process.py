"""A program that reads a PDF from its standard input, and writes its first page as a PNG of a given size.

It runs apart because PDFium is native code and not thread-safe, and a PDF can ask for any time and memory.
"""

import sys

LOCKED, DAMAGED = 3, 4
SECONDS = 15
_MEMORY = 600 * 2**20


def main(longest: int) -> int:
    import pypdfium2

    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        # This ends it even if the process that waits for it has been killed.
        resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    try:
        document = pypdfium2.PdfDocument(sys.stdin.buffer.read())
        # Without this, a form that has been filled in would look empty.
        document.init_forms()
        page = document[0]
    except pypdfium2.PdfiumError as error:
        return LOCKED if "password" in str(error) or "security" in str(error) else DAMAGED
    page.render(scale=longest / max(page.get_size())).to_pil().save(
        sys.stdout.buffer, "PNG", compress_level=1
    )
    return 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
