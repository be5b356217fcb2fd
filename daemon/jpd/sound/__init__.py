"""The sampled piano: sound files of takes and renderings, and the page's loudspeaker."""
