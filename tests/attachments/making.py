import io

from PIL import ExifTags, Image
from reportlab.pdfgen.canvas import Canvas

from pvportal.attachments import keeping


def photo(colour="red", size=(80, 60), kind="JPEG", taken=None, offset=None, orientation=1):
    exif, file = Image.Exif(), io.BytesIO()
    exif[ExifTags.Base.Orientation] = orientation
    clock = {ExifTags.Base.DateTimeOriginal: taken, ExifTags.Base.OffsetTimeOriginal: offset}
    exif[ExifTags.IFD.Exif] = {tag: value for tag, value in clock.items() if value}
    Image.new("RGB", size, colour).save(file, kind, exif=exif.tobytes())
    return file.getvalue()


def pdf(text="Invoice", **options):
    file = io.BytesIO()
    canvas = Canvas(file, invariant=True, **options)
    canvas.drawString(72, 720, text)
    canvas.save()
    return file.getvalue()


def attach(module, content=None, name="photo.jpg", **fields):
    return keeping.attach(module, name, io.BytesIO(content or photo()), "someone", **fields)[0]


def add_attachment(plant, module, name):
    """Return the ids that its routes need."""
    return {"attachment_id": attach(module, photo() + name.encode(), f"{name}.jpg", caption=name).id}
