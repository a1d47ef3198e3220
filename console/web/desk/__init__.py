"""The desk: how instructions and files that come over HTTP get into the journal, and what became of them."""
