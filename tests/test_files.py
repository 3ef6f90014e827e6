import os
import resource
import signal
import subprocess
import sys
import threading

import pytest

from feeder_rbf._errors import InputError
from feeder_rbf._files import atomic_write

TRAIN = ["train", "--target", "failures", "--exposure", "miles", "--id", "feeder"]


def command(*arguments):
    return [sys.executable, "-m", "feeder_rbf", *map(str, arguments)]


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "earlier.json"
    path.write_text("earlier")
    return path


def assert_unharmed(earlier):
    assert earlier.read_text() == "earlier"
    assert list(earlier.parent.iterdir()) == [earlier]


def test_an_interrupted_write_leaves_the_earlier_file(earlier):
    def write_half():
        with atomic_write(earlier) as stream:
            stream.write("half" * 10_000)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert_unharmed(earlier)


def test_running_out_of_room_gets_one_message_and_harms_nothing(earlier, root):
    done = subprocess.run(
        command(*TRAIN, root / "data/simulated_feeders.csv", "--max-iter", 2, "--out", earlier),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith(f"Error: {earlier}: ")
    assert "Traceback" not in done.stderr
    assert_unharmed(earlier)


def test_ctrl_c_during_training_is_quiet_and_harms_nothing(earlier, root):
    endless = ["--method", "paper", "--max-iter", 10**6, "--out", earlier]
    with subprocess.Popen(
        command(*TRAIN, root / "data/simulated_feeders.csv", *endless),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert process.stderr.readline(), "the search says that it has begun"
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert_unharmed(earlier)


def test_a_link_and_the_permissions_survive(earlier, tmp_path):
    earlier.chmod(0o600)
    link = tmp_path / "link"
    link.symlink_to(earlier)
    with atomic_write(link) as stream:
        stream.write("later")
    assert link.is_symlink()
    assert (earlier.read_text(), earlier.stat().st_mode & 0o777) == ("later", 0o600)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    received = []
    reader = threading.Thread(target=lambda: received.append(pipe.read_text()), daemon=True)
    reader.start()
    with atomic_write(pipe) as stream:
        stream.write("through")
    reader.join(10)
    assert received == ["through"]


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="it is a folder"), atomic_write(tmp_path):
        pass
