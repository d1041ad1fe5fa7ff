import io

from PIL import Image

from pollux_py.cli.main import main
from pollux_py.output.plots.animation import animation


def test_the_film_has_a_picture_for_each_frame(make_result):
    assert Image.open(io.BytesIO(animation(make_result("$\\x$")))).n_frames == 3


def test_one_frame_makes_no_film(make_result):
    assert animation(make_result(frames=make_result().frames[:1])) is None


def test_the_command_writes_the_film_and_the_next_run_removes_it(tmp_path):
    assert main(["new", str(tmp_path / "case"), "--from", "die-block"]) == 0
    run, film = ["run", str(tmp_path / "case"), "--no-report"], "case/results/animation.gif"
    assert main([*run, "--animate"]) == 0
    assert (tmp_path / film).read_bytes().startswith(b"GIF89a")
    assert main(run) == 0
    assert not (tmp_path / film).exists()
