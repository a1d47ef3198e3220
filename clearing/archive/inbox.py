"""An inbox in a bucket: the same folders and files as one on disk."""

from datetime import date
from functools import partial

from clearing.archive.bucket import Bucket
from clearing.files.inbox import Offer, is_scratch


class BucketInbox:
    def __init__(self, address: str) -> None:
        self.bucket = Bucket(address)

    def __str__(self) -> str:
        return self.bucket.address

    def entries(self) -> list[str]:
        """The names at the top of the inbox, which should all be dates."""
        return sorted(name for name in self.bucket.names() if not is_scratch(name))

    def offers(self, day: date) -> list[Offer]:
        """S3 lists a file only when it is whole."""
        return [
            Offer(one.key.partition("/")[2], f"{one.size}-{one.etag}", one.stored_at, partial(self.bucket.open, one))
            for one in self.bucket.files(f"{day}/")
            if not is_scratch(one.key.rpartition("/")[2])
        ]
