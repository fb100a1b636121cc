"""What both networks learn from."""

from appliance.arrays import Bools, Floats
from appliance.network import Table

# Features, a row each; for each output of each row, whether it is true, and how much that counts.
Example = tuple[Table, Bools, Bools | Floats]
