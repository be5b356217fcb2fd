"""Run a `paper` model over whole pieces, as rows of classes and tokens."""

from collections.abc import Sequence

import numpy as np
import torch

from jointpianist.model.decoding import decode
from jointpianist.model.paper.modules import PaperModel, Rows, batch_rows
from jointpianist.model.paper.performance_tokens import KINDS, PAD, played_rows, sounding, structured_notes
from jointpianist.model.paper.score_tokens import READ, Column, score_rows, score_window
from jointpianist.model.paper.windows import cut_windows, join_windows
from jointpianist.model.windows import batches
from jointpianist.model.written import written_chords
from jointpianist.music.performance import Performance, chords
from jointpianist.music.score import Score

BATCH = 16  # windows that are run together


@torch.inference_mode()
def write_rows(performance: Performance, network: PaperModel) -> tuple[np.ndarray, np.ndarray]:
    """The score's rows, and the key press that each stands for or -1. The INTERVAL column is not filled in."""
    read, decoder = played_rows(sounding(performance)), network.score_decoder
    windows = cut_windows(chords(performance.notes["onset_seconds"]), network.config.window)
    outputs = []
    for batch in batches(windows, BATCH):
        rows, noise = _on_device([read[notes] for notes in batch], network), decoder.noise(_most(batch, network))
        content = network.performance_encoder(rows)
        tokens, _ = decode(decoder, content, present=rows.present, noise=noise, steps=noise.shape[1])
        outputs += [np.pad(row[row[:, 0] > 0] - 1, ((0, 0), (Column.ONSET, 0))) for row in tokens.cpu().numpy()]
    return join_windows(outputs, [rows[:, Column.PITCH] for rows in outputs], windows, performance.notes["pitch"])


@torch.inference_mode()
def play_notes(
    scores: Sequence[tuple[Score, np.ndarray, int]], network: PaperModel
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For unfolded scores, each with its style and seed: the notes as they sound, and the written note of each or -1.

    The windows of all share batches.
    """
    read, decoder = [score_rows(score) for score, _, _ in scores], network.performance_decoder
    windows = [cut_windows(written_chords(score)[2], network.config.window) for score, _, _ in scores]
    outputs: list[list[np.ndarray]] = [[] for _ in scores]
    for batch in batches([(piece, notes) for piece, own in enumerate(windows) for notes in own], BATCH):
        rows = _on_device([score_window(read[piece], notes)[:, READ] for piece, notes in batch], network)
        randoms = [np.random.default_rng([scores[piece][2], notes.start]) for piece, notes in batch]
        noise = decoder.noise(_most([notes for _, notes in batch], network), randoms)
        styles = torch.from_numpy(np.stack([scores[piece][1] for piece, _ in batch])).to(rows.tokens.device)
        content = decoder.styled(network.score_encoder(rows), styles)
        tokens, _ = decode(decoder, content, present=rows.present, noise=noise, steps=noise.shape[1])
        for (piece, _), row in zip(batch, tokens.cpu().numpy(), strict=True):
            outputs[piece].append(row[row != PAD].reshape(-1, len(KINDS)))
    return list(map(_joined, outputs, windows, [score for score, _, _ in scores]))


def _joined(outputs: list[np.ndarray], windows: list[slice], score: Score) -> tuple[np.ndarray, np.ndarray]:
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
    groups = (_on_device(batch, network) for batch in batches(windows, BATCH))
    styles = torch.cat([network.style_encoder(rows)[0] for rows in groups]).cpu().numpy()
    return np.average(styles, 0, [len(window) for window in windows]).astype(np.float32)


def _on_device(windows: Sequence[np.ndarray], network: PaperModel) -> Rows:
    return batch_rows(windows, network.style_encoder.cls.device)


def _most(windows: Sequence[slice], network: PaperModel) -> list[int]:
    """How many notes a decoder may write for each window. Training shows it no more than a window's worth."""
    return [min(2 * (notes.stop - notes.start) + 8, network.config.window) for notes in windows]
