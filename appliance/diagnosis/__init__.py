"""Why does the box hear nothing? The checks behind `doctor`."""
