"""Arrays, workbooks and objects in memory, each turned into tables."""
