def storable(text: str) -> str:
    """Remove what a database refuses: NUL, and the surrogates of undecodable names."""
    return text.replace("\0", "").encode(errors="replace").decode()
