"""What the strategies that use geometry share. It all comes from rows that an inquiry has paid for.

`lengths` turns distances into the lengths that have the geometry, and `frame` finds coordinates
from a few rows. `prediction` walks on those coordinates. `bounds` holds what the triangle
inequality says of an unread row, and `betting` compares two such rows from a sample.
"""
