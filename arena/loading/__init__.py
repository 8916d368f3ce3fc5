"""Reading what users give to Arena: plugins, spreadsheets and downloads of submissions."""
