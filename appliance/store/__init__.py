"""The SQLite log: schema, migrations, one writer, retention."""
