from django.apps import AppConfig
from django.db.models.signals import pre_delete


class AttachmentsConfig(AppConfig):
    name = "pvportal.attachments"

    def ready(self) -> None:
        from pvportal.attachments import files

        pre_delete.connect(files.remove_after_commit, sender=self.get_model("Attachment"))
