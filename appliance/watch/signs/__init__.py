"""What the watch looks for: a function for each finding, named as its row in the table.

A sign gets the reading and says what it has `Seen`. Every module here is loaded, so a new sign needs no other change.
"""

import pkgutil
from importlib import import_module

from appliance.watch.signs.register import SIGNS

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

__all__ = ["SIGNS"]
