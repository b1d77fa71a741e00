"""`cellwire edit`: a local server, the edits that it makes to a file, and its page."""
