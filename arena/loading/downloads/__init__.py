"""A class's download, grouped into a folder for each student. Nothing here knows of bots."""
