"""How a long job tells its caller what it is doing."""

from ..scenario import Source


class Watcher:
    """Is told how a run goes. This one says nothing; the command line's prints."""

    def understood(self, sources: tuple[Source, ...], warnings: tuple[str, ...]) -> None:
        """Called once, before the first step."""

    def progress(self, share_done: float) -> None:
        """Called now and then."""
