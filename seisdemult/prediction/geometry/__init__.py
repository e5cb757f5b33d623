"""Where the shots of a marine line lie.

`survey` reads them through, `sail_line` divides them into 2D lines, and `course` places them along
each.
"""
