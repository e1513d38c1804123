import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("plants", "0007_module_indexes"),
        ("sweeps", "0006_duplicates_in_doubt"),
    ]

    operations = [
        migrations.RemoveField(
            model_name="modulequestion",
            name="match_accepted",
        ),
        migrations.AddField(
            model_name="modulequestion",
            name="match_refused",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="modulequestion",
            name="short_name",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="upload",
            name="added_types",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="upload",
            name="dated",
            field=models.DateTimeField(null=True),
        ),
        migrations.CreateModel(
            name="GivenValue",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("field", models.CharField(max_length=30)),
                ("value", models.JSONField()),
                ("before", models.JSONField(null=True)),
                (
                    "module",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="given_values",
                        to="plants.module",
                    ),
                ),
                (
                    "upload",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="given_values",
                        to="sweeps.upload",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="GivenName",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("answered", models.BooleanField(default=False)),
                (
                    "alias",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="uses",
                        to="plants.modulealias",
                    ),
                ),
                (
                    "upload",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="given_names",
                        to="sweeps.upload",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("upload", "alias"), name="one_use_of_an_alias")
                ],
            },
        ),
    ]
