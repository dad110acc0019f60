"""Finding a table's dates and times, and making a time for every row."""
