from pvportal.attachments.images import load_thumbnail

__all__ = ["load_thumbnail"]
