"""What a column holds, as the compiled reader of plain numbers is told it."""

# A READING is a sensor's number, and may be left empty. A change in a TEXT is noted; OTHER is skipped.
NUMBER, READING, TEXT, OTHER = range(4)
