"""The shape of a model. A checkpoint carries its own."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class ModelConfig(BaseModel):
    """One config for both recipes. The defaults are the `live` recipe's."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    recipe: Literal["live", "paper"] = "live"
    width: int = Field(default=128, ge=8, le=4096)
    heads: int = Field(default=4, ge=1, le=64)
    feed_forward: int = Field(default=288, ge=8, le=16384)  # hidden units of a SwiGLU
    convolution: int = Field(default=7, ge=0, le=31)  # notes that each encoder layer's convolution spans; 0 for none
    window: int = Field(default=256, ge=16, le=4096)  # notes
    style_width: int = Field(default=16, ge=1, le=4096)
    dropout: float = Field(default=0.0, ge=0, lt=1)
    score_encoder_layers: int = Field(default=2, ge=1, le=48)
    performance_encoder_layers: int = Field(default=5, ge=1, le=48)
    style_encoder_layers: int = Field(default=1, ge=1, le=48)
    score_decoder_layers: int = Field(default=1, ge=1, le=48)
    performance_decoder_layers: int = Field(default=3, ge=1, le=48)
    suggester_layers: int = Field(default=1, ge=1, le=48)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.width % (4 * self.heads):
            raise ValueError("width must be a multiple of 4 times heads")
        if self.convolution and self.convolution % 2 == 0:
            raise ValueError("convolution must be odd")
        return self
