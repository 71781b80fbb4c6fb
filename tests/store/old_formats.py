"""Puts a study of an earlier format on PostgreSQL, without upgrading it."""

from alembic import command
from alembic.config import Config
from sqlalchemy import JSON, MetaData, create_engine

from tests.builders import ROOT


def move_to_postgres(folder, url):
    settings = folder / "study.toml"
    settings.write_text(settings.read_text().replace("[study]", f'[study]\ndatabase = "{url}"'))
    url = url.replace("postgresql:", "postgresql+psycopg:")
    config = Config(ROOT / "alembic.ini")
    config.set_main_option("sqlalchemy.url", url)
    source, target = create_engine(f"sqlite:///{folder / 'study.db'}"), create_engine(url)
    schema = MetaData()
    schema.reflect(source, only=lambda name, _: name != "alembic_version")
    with source.connect() as reading:
        command.upgrade(config, reading.exec_driver_sql("SELECT * FROM alembic_version").scalar())
        with target.begin() as writing:
            for table in schema.sorted_tables:
                for column in table.columns:
                    if isinstance(column.type, JSON):
                        column.type.none_as_null = True
                if rows := [dict(row) for row in reading.execute(table.select()).mappings()]:
                    writing.execute(table.insert(), rows)
    source.dispose()
    target.dispose()
    (folder / "study.db").unlink()
