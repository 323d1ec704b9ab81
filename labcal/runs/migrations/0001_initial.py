import django.db.models.deletion
import django.utils.timezone
import simple_history.models
from django.conf import settings
from django.db import migrations, models

import labcal.runs.models.batch


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("audit", "0001_initial"),
        ("methods", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Batch",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=200)),
                ("imported_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "started",
                    models.DateTimeField(
                        help_text="The time of the import, where runs have no times.", verbose_name="first injection"
                    ),
                ),
                ("ended", models.DateTimeField(verbose_name="last injection")),
                ("timed", models.BooleanField(verbose_name="runs have times")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "With the analyst"),
                            ("submitted", "Awaiting review"),
                            ("returned", "Returned"),
                            ("approved", "Approved"),
                            ("amending", "Being amended"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="draft",
                        max_length=10,
                    ),
                ),
                ("status_since", models.DateTimeField(default=django.utils.timezone.now)),
                ("version", models.PositiveIntegerField(default=1)),
                (
                    "analyst",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="batches", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "fallback",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="runs.batch",
                        verbose_name="earlier calibration fallen back to",
                    ),
                ),
                (
                    "instrument",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="batches", to="methods.instrument"
                    ),
                ),
                (
                    "method_version",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="batches", to="methods.methodversion"
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "batches",
                "ordering": ["-id"],
            },
        ),
        migrations.CreateModel(
            name="BatchVersion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.PositiveIntegerField()),
                ("kind", models.CharField(max_length=20)),
                ("summary", models.TextField()),
                ("reason", models.TextField()),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("cleared", models.TextField(blank=True, verbose_name="failures that it cleared")),
                ("after_qc_failure", models.BooleanField(default=False, verbose_name="made after QC had failed")),
                ("text", models.TextField()),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="versions", to="runs.batch"
                    ),
                ),
                (
                    "evidence",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="audit.attachment"
                    ),
                ),
                (
                    "signature",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="audit.signature"
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "ordering": ["batch_id", "number"],
            },
            bases=(labcal.runs.models.batch.OfBatch, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalBatch",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("history_change_reason", models.TextField(default="")),
                ("name", models.CharField(max_length=200)),
                ("imported_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "started",
                    models.DateTimeField(
                        help_text="The time of the import, where runs have no times.", verbose_name="first injection"
                    ),
                ),
                ("ended", models.DateTimeField(verbose_name="last injection")),
                ("timed", models.BooleanField(verbose_name="runs have times")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "With the analyst"),
                            ("submitted", "Awaiting review"),
                            ("returned", "Returned"),
                            ("approved", "Approved"),
                            ("amending", "Being amended"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="draft",
                        max_length=10,
                    ),
                ),
                ("status_since", models.DateTimeField(default=django.utils.timezone.now)),
                ("version", models.PositiveIntegerField(default=1)),
                ("history_id", models.BigAutoField(editable=False, primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "analyst",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "fallback",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="runs.batch",
                        verbose_name="earlier calibration fallen back to",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "instrument",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="methods.instrument",
                    ),
                ),
                (
                    "method_version",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="methods.methodversion",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical batch",
                "verbose_name_plural": "historical batches",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalNominal",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("history_change_reason", models.TextField(default="")),
                ("run", models.TextField()),
                ("compound", models.TextField()),
                ("value", models.FloatField(verbose_name="concentration")),
                ("history_id", models.BigAutoField(editable=False, primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="runs.batch",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name": "historical actual concentration",
                "verbose_name_plural": "historical actual concentrations",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Import",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                ("fingerprint", models.CharField(db_index=True, max_length=64)),
                ("options", models.TextField()),
                ("time_zone", models.CharField(max_length=64)),
                ("formats", models.TextField()),
                ("text", models.TextField()),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="imports", to="runs.batch"
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
            bases=(labcal.runs.models.batch.OfBatch, models.Model),
        ),
        migrations.CreateModel(
            name="Nominal",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("run", models.TextField()),
                ("compound", models.TextField()),
                ("value", models.FloatField(verbose_name="concentration")),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="nominals", to="runs.batch"
                    ),
                ),
            ],
            options={
                "verbose_name": "actual concentration",
            },
            bases=(labcal.runs.models.batch.OfBatch, models.Model),
        ),
        migrations.CreateModel(
            name="Peak",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("run", models.TextField()),
                ("compound", models.TextField()),
                ("area", models.FloatField(null=True)),
                ("height", models.FloatField(null=True)),
                ("rt", models.FloatField(null=True)),
                ("nominal", models.FloatField(null=True)),
                ("reported", models.FloatField(null=True)),
                ("reported_step", models.FloatField(null=True)),
                ("manual", models.BooleanField()),
                ("excluded", models.BooleanField()),
                ("ions", models.TextField(blank=True)),
                ("file", models.TextField(blank=True)),
                ("line", models.IntegerField(null=True)),
                ("sheet", models.TextField(blank=True)),
                (
                    "source",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="peaks", to="runs.import"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="PrepBatch",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.TextField()),
                (
                    "method",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="prep_batches", to="methods.method"
                    ),
                ),
            ],
            options={
                "verbose_name": "preparation batch",
                "verbose_name_plural": "preparation batches",
            },
        ),
        migrations.CreateModel(
            name="HistoricalSample",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("history_change_reason", models.TextField(default="")),
                ("name", models.TextField()),
                ("matrix", models.TextField(blank=True)),
                ("sample_amount", models.FloatField(null=True)),
                ("extract_volume", models.FloatField(null=True)),
                ("moisture", models.FloatField(null=True, verbose_name="% moisture")),
                ("history_id", models.BigAutoField(editable=False, primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="runs.batch",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "prep_batch",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="runs.prepbatch",
                        verbose_name="preparation batch",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical sample",
                "verbose_name_plural": "historical samples",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="Sample",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.TextField()),
                ("matrix", models.TextField(blank=True)),
                ("sample_amount", models.FloatField(null=True)),
                ("extract_volume", models.FloatField(null=True)),
                ("moisture", models.FloatField(null=True, verbose_name="% moisture")),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="samples", to="runs.batch"
                    ),
                ),
                (
                    "prep_batch",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="samples",
                        to="runs.prepbatch",
                        verbose_name="preparation batch",
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
            bases=(labcal.runs.models.batch.OfBatch, models.Model),
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("position", models.PositiveIntegerField()),
                ("name", models.TextField()),
                ("acquired", models.DateTimeField(null=True)),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("calibration", "Calibration standard"),
                            ("is_calibration", "IS calibration standard"),
                            ("icv", "ICV"),
                            ("ccv", "CCV"),
                            ("blank", "Blank"),
                            ("lcs", "LCS"),
                            ("lcsd", "LCS duplicate"),
                            ("ms", "Matrix spike"),
                            ("msd", "Matrix spike duplicate"),
                            ("duplicate", "Duplicate"),
                            ("lloq", "LLOQ check"),
                            ("mdl", "MDL spike"),
                            ("qc", "QC sample"),
                            ("addition", "Standard addition"),
                            ("tune", "Tune"),
                            ("sample", "Sample"),
                        ],
                        max_length=20,
                    ),
                ),
                ("level", models.TextField(blank=True)),
                ("relabelled", models.BooleanField(default=False, verbose_name="labelled by hand")),
                ("dilution", models.FloatField(default=1.0)),
                ("parent", models.TextField(blank=True)),
                ("voided", models.BooleanField(default=False)),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="runs", to="runs.batch"
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="runs.import",
                        verbose_name="import",
                    ),
                ),
                (
                    "sample",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="runs", to="runs.sample"
                    ),
                ),
            ],
            options={
                "ordering": ["position"],
            },
            bases=(labcal.runs.models.batch.OfBatch, models.Model),
        ),
        migrations.CreateModel(
            name="HistoricalRun",
            fields=[
                ("id", models.BigIntegerField(auto_created=True, blank=True, db_index=True, verbose_name="ID")),
                ("history_change_reason", models.TextField(default="")),
                ("position", models.PositiveIntegerField()),
                ("name", models.TextField()),
                ("acquired", models.DateTimeField(null=True)),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("calibration", "Calibration standard"),
                            ("is_calibration", "IS calibration standard"),
                            ("icv", "ICV"),
                            ("ccv", "CCV"),
                            ("blank", "Blank"),
                            ("lcs", "LCS"),
                            ("lcsd", "LCS duplicate"),
                            ("ms", "Matrix spike"),
                            ("msd", "Matrix spike duplicate"),
                            ("duplicate", "Duplicate"),
                            ("lloq", "LLOQ check"),
                            ("mdl", "MDL spike"),
                            ("qc", "QC sample"),
                            ("addition", "Standard addition"),
                            ("tune", "Tune"),
                            ("sample", "Sample"),
                        ],
                        max_length=20,
                    ),
                ),
                ("level", models.TextField(blank=True)),
                ("relabelled", models.BooleanField(default=False, verbose_name="labelled by hand")),
                ("dilution", models.FloatField(default=1.0)),
                ("parent", models.TextField(blank=True)),
                ("voided", models.BooleanField(default=False)),
                ("history_id", models.BigAutoField(editable=False, primary_key=True, serialize=False)),
                ("history_date", models.DateTimeField(db_index=True)),
                (
                    "history_type",
                    models.CharField(choices=[("+", "Created"), ("~", "Changed"), ("-", "Deleted")], max_length=1),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="runs.batch",
                    ),
                ),
                (
                    "history_user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="runs.import",
                        verbose_name="import",
                    ),
                ),
                (
                    "sample",
                    models.ForeignKey(
                        blank=True,
                        db_constraint=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="runs.sample",
                    ),
                ),
            ],
            options={
                "verbose_name": "historical run",
                "verbose_name_plural": "historical runs",
                "ordering": ("-history_date", "-history_id"),
                "get_latest_by": ("history_date", "history_id"),
            },
            bases=(simple_history.models.HistoricalChanges, models.Model),
        ),
        migrations.CreateModel(
            name="SourceFile",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=255)),
                ("at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "stored",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="audit.storedfile"
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="ImportFile",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "source",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="files", to="runs.import"
                    ),
                ),
                (
                    "file",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="uses", to="runs.sourcefile"
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.AddIndex(
            model_name="batch",
            index=models.Index(fields=["status", "status_since"], name="runs_batch_status_7010e5_idx"),
        ),
        migrations.AddIndex(
            model_name="batch",
            index=models.Index(fields=["instrument", "started"], name="runs_batch_instrum_4827c4_idx"),
        ),
        migrations.AddConstraint(
            model_name="batchversion",
            constraint=models.UniqueConstraint(fields=("batch", "number"), name="batch_version_number"),
        ),
        migrations.AddIndex(
            model_name="batchversion",
            index=models.Index(condition=models.Q(("cleared__gt", "")), fields=["at"], name="clearing_versions"),
        ),
        migrations.AddConstraint(
            model_name="nominal",
            constraint=models.UniqueConstraint(fields=("batch", "run", "compound"), name="one_nominal"),
        ),
        migrations.AddConstraint(
            model_name="prepbatch",
            constraint=models.UniqueConstraint(fields=("method", "name"), name="prep_batch_name"),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(fields=("batch", "name"), name="run_name"),
        ),
    ]
