"""What all results share: they print as a few plain sentences."""

from abc import ABC, abstractmethod


class Summarised(ABC):
    """`print` shows the summary, and so does a notebook."""

    @abstractmethod
    def sentences(self) -> list[str]: ...

    def __repr__(self) -> str:
        return "\n".join(self.sentences())
