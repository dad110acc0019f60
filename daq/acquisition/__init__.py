"""Reading the instruments: connections, bus threads, port locks and scans."""
