"""The SQLite log: schema, migrations, one writer, retention."""

import sys

# sqlite-utils loads pandas wherever it is installed, only to know its types. That would cost the daemon 30 MB.
# So `Database` is imported here alone, with pandas hidden.
_pandas = sys.modules.setdefault("pandas", None)  # type: ignore[arg-type]
try:
    from sqlite_utils import Database
finally:
    if _pandas is None:
        del sys.modules["pandas"]

__all__ = ["Database"]
