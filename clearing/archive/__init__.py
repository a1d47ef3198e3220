"""S3: an inbox in a bucket, and the archive, which holds a copy of the journal and books and the members' reports."""
