"""Items that are solved together: a file's channels (--link) and a --mixture's sources."""

from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from conftest import difference_db, read, reference_stft


@pytest.fixture
def sources(speech):
    """Audio (2 sources, 2 channels, samples). Writes its sum, mix.wav, and its sources.npy."""
    mono = np.array([speech[5000:15001], speech[25000:35001]])
    gains = np.array([[1, 0.5], [0.4, 1]])  # of each source in each channel
    y = mono[:, None, :] * gains[:, :, None]
    sf.write("mix.wav", y.sum(0).T, 16000, "FLOAT")
    np.save("sources.npy", np.float32([[abs(reference_stft(c)) for c in source] for source in y]))
    return y


def test_a_files_channels_are_linked_and_a_batchs_items_are_not(cli, speech):
    """Two similar channels stay correlated only if they are solved with a shared phase."""
    y = speech[:20000] + np.outer([0.3, -0.3], speech[24000:44000])
    np.save("s.npy", np.float32([abs(reference_stft(channel)) for channel in y]))
    apart = cli.audio("s.npy --link off")
    assert np.corrcoef(cli.audio("s.npy"))[0, 1] > np.corrcoef(y)[0, 1] - 0.15
    assert np.corrcoef(apart)[0, 1] < 0.5
    cli("invert s.npy --batch --link on -o items --format float")
    assert np.array_equal([read(f"items/s_000{i}.wav") for i in (0, 1)], apart)


def test_many_channels_are_solved_apart(cli, S):
    """40 channels are more than the library links, which only --link on makes an error."""
    np.save("many.npy", np.tile(S[:, 20:30], (40, 1, 1)))
    assert cli.audio("many.npy").shape == (40, 9 * 256)
    cli("invert many.npy -o x.wav --link on", status=1, says="past the limit of 32")


def test_stems_take_the_mixtures_rate_and_length(cli, sources):
    done = cli.json("invert sources.npy --mixture mix.wav -o stems --format float")
    names = [f"stems/sources_000{i}.wav" for i in (0, 1)]
    assert [item["output"] for item in done["items"]] == names
    assert difference_db([read(name) for name in names], sources) < -40
    assert sf.info(names[0]).samplerate == 16000
    first = Path(names[0]).read_bytes()
    Path(names[0]).unlink()
    done = cli.json("invert sources.npy --mixture mix.wav -o stems --format float --resume")
    assert [item["status"] for item in done["items"]] == ["ok", "skipped"]
    assert Path(names[0]).read_bytes() == first
    cli("invert sources.npy --mixture - -o x.flac", input=Path("mix.wav").read_bytes())
    assert difference_db(read("x_0001.flac"), sources[1]) < -40


def test_mixtures_that_do_not_fit_are_refused(cli, sources):
    mixed = sources.sum(0).T
    sf.write("mono.wav", mixed[:, 0], 16000)
    sf.write("short.wav", mixed[:7000], 16000)
    sf.write("x_0001.wav", mixed, 16000)
    mixed[77, 1] = np.nan
    sf.write("nan.wav", mixed, 16000, "FLOAT")
    for words, status, says in [
        ("mono.wav", 1, "sources of 2 channels, and the mixture mono.wav has 1"),
        ("short.wav", 1, "7000 samples, which make 28 frames, and its sources have 40"),
        ("nan.wav", 1, "channel 1: sample 77 of the --mixture is NaN"),
        ("mix.wav --sample-rate 8000", 1, "mixture mix.wav at 16000 Hz"),
        ("sources.npy", 1, "is not audio"),
        ("mix.wav --method lws", 2, "gl or fgl"),
        ("mix.wav --init random", 2, "--init does not go with --mixture"),
        ("mix.wav --stream", 2, "does not go with --stream"),
    ]:
        cli(f"invert sources.npy -o stems --mixture {words}", status=status, says=says)
        assert not list(Path().glob("stems/*"))
    kept = Path("x_0001.wav").read_bytes()
    cli("invert sources.npy -o x.wav --mixture x_0001.wav", status=2, says="is the input")
    assert Path("x_0001.wav").read_bytes() == kept
