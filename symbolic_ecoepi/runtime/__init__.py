"""Worker processes, safe writing of files, and where the bundled files are. No mathematics."""
