"""The ports that were chosen while jpd ran. A choice holds for as long as the setting that it replaced is unchanged."""

from collections.abc import Callable
from typing import Literal

from pydantic import BaseModel, Field, ValidationError

from jointpianist.formats.atomic import write_atomically
from jpd.core.folder import DataFolder, read_json_bytes, syntax_fault
from jpd.midi.file_ports import file_of


class _Choice(BaseModel):
    chosen: str = Field(min_length=1)
    instead_of: str


class _Stored(BaseModel):
    version: Literal[1] = 1
    ports: dict[Literal["in", "out"], _Choice] = {}


class Choices:
    def __init__(self, folder: DataFolder, configured: dict[str, str], report: Callable[[str], None]) -> None:
        self._path, self.configured = folder.root / "ports.json", configured
        self._kept: dict[str, _Choice] = {}
        try:
            self._kept.update(_Stored.model_validate_json(read_json_bytes(self._path)).ports.items())
        except ValidationError as error:
            report(folder.set_aside(self._path, syntax_fault(error) or "not a choice of ports that this jpd can read"))
        except FileNotFoundError:
            pass
        except OSError as error:
            report(f"{self._path}: {error.strerror}")

    def wanted(self, side: str) -> str:
        kept, configured = self._kept.get(side), self.configured[side]
        return kept.chosen if kept and kept.instead_of == configured and not file_of(kept.chosen) else configured

    def choose(self, side: str, name: str) -> None:
        self._kept[side] = _Choice(chosen=name, instead_of=self.configured[side])

    def save(self) -> None:
        write_atomically(self._path, _Stored.model_validate({"ports": self._kept}).model_dump_json(indent=2).encode())
