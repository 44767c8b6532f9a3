"""From files, folders and archives to a survey."""
