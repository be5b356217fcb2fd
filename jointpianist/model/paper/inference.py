"""Run a `paper` model over whole pieces, as rows of classes and tokens."""

from collections.abc import Sequence

import numpy as np
import torch

from jointpianist.model.decoding import decode
from jointpianist.model.paper.modules import PaperModel, Rows, batch_rows
from jointpianist.model.paper.performance_tokens import KINDS, PAD, played_rows, sounding, structured_notes
from jointpianist.model.paper.score_tokens import READ, Column, score_rows, score_window
from jointpianist.model.paper.windows import cut_windows, join_windows
from jointpianist.model.played import chords
from jointpianist.model.written import written_chords
from jointpianist.music.performance import Performance
from jointpianist.music.score import Score

BATCH = 16  # windows that are run together


@torch.inference_mode()
def write_rows(performance: Performance, network: PaperModel) -> tuple[np.ndarray, np.ndarray]:
    """The score's rows, and the key press that each stands for or -1. The INTERVAL column is not filled in."""
    read, decoder = played_rows(sounding(performance)), network.score_decoder
    windows = cut_windows(chords(performance.notes["onset_seconds"]), network.config.window)
    outputs = []
    for first in range(0, len(windows), BATCH):
        batch = windows[first : first + BATCH]
        rows, noise = _on_device([read[notes] for notes in batch], network), decoder.noise(_most(batch, network))
        content = network.performance_encoder(rows)
        tokens, _ = decode(decoder, content, present=rows.present, noise=noise, steps=noise.shape[1])
        outputs += [np.pad(row[row[:, 0] > 0] - 1, ((0, 0), (Column.ONSET, 0))) for row in tokens.cpu().numpy()]
    return join_windows(outputs, [rows[:, Column.PITCH] for rows in outputs], windows, performance.notes["pitch"])


@torch.inference_mode()
def play_notes(score: Score, style: np.ndarray, seed: int, network: PaperModel) -> tuple[np.ndarray, np.ndarray]:
    """The notes played for an unfolded score, as they sound, and the written note that each stands for or -1."""
    read, decoder = score_rows(score), network.performance_decoder
    windows = cut_windows(written_chords(score)[2], network.config.window)
    outputs = []
    for first in range(0, len(windows), BATCH):
        batch = windows[first : first + BATCH]
        rows = _on_device([score_window(read, notes)[:, READ] for notes in batch], network)
        noise = decoder.noise(_most(batch, network), [np.random.default_rng([seed, notes.start]) for notes in batch])
        content = decoder.styled(network.score_encoder(rows), torch.tensor(style, device=rows.tokens.device)[None])
        tokens, _ = decode(decoder, content, present=rows.present, noise=noise, steps=noise.shape[1])
        outputs += [row[row != PAD].reshape(-1, len(KINDS)) for row in tokens.cpu().numpy()]
    pitches = [structured_notes(tokens)["pitch"] for tokens in outputs]
    joined, found = join_windows(outputs, pitches, windows, score.notes["pitch"])
    return structured_notes(joined), found


@torch.inference_mode()
def style_of(performances: Sequence[Performance], network: PaperModel) -> np.ndarray:
    """The mean style of their windows, each counted by its notes."""
    size, windows = network.config.window, []
    for performance in performances:
        read = played_rows(sounding(performance))
        windows += np.array_split(read, -(-len(read) // size)) if len(read) else []
    batches = (_on_device(windows[first : first + BATCH], network) for first in range(0, len(windows), BATCH))
    styles = torch.cat([network.style_encoder(rows)[0] for rows in batches]).cpu().numpy()
    return np.average(styles, 0, [len(window) for window in windows]).astype(np.float32)


def _on_device(windows: Sequence[np.ndarray], network: PaperModel) -> Rows:
    return batch_rows(windows, network.style_encoder.cls.device)


def _most(windows: Sequence[slice], network: PaperModel) -> list[int]:
    """How many notes a decoder may write for each window. Training shows it no more than a window's worth."""
    return [min(2 * (notes.stop - notes.start) + 8, network.config.window) for notes in windows]
