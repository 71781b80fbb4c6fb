"""Turns a study back into what release 1.1.0 would have stored."""

import shutil
import sqlite3
from contextlib import closing

from qc import Study


def as_release_1_1_left_it(study):
    with closing(sqlite3.connect(study.folder / "study.db")) as connection:
        connection.executescript("""
            DROP TABLE letters;
            DROP TABLE review_alerts;
            ALTER TABLE interviews DROP COLUMN cluster;
            ALTER TABLE interviews DROP COLUMN interview_seconds;
            ALTER TABLE interviews DROP COLUMN feedback_seconds;
            ALTER TABLE interviews DROP COLUMN traits;
            DROP TABLE import_warnings;
            ALTER TABLE imports DROP COLUMN said;
            ALTER TABLE imports DROP COLUMN survey;
            ALTER TABLE imports DROP COLUMN moved;
            DELETE FROM mailings;
            ALTER TABLE mailings DROP COLUMN letter;
            ALTER TABLE mailings DROP COLUMN draft;
            ALTER TABLE imports DROP COLUMN unchanged;
            UPDATE reviews SET format = '0002';
            UPDATE alembic_version SET version_num = '0002';
        """)
    shutil.rmtree(study.folder / "receipts")
    return Study(study.folder)
