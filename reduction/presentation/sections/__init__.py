"""The figures, the sketch and the worked point of each kind of section."""
