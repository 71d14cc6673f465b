"""Our OpenGL context leaves its host alone. What could hang or crash runs in a process of its own."""

import os
import signal  # noqa: F401  For the scripts.
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from greco_opt.geometry.meshes.mesh import TriangleMesh
from greco_opt.render.raster.rasterizer import get_rasterizer
from greco_opt.render.raster.view import View

pytestmark = pytest.mark.usefixtures("opengl")
linux = pytest.mark.skipif(sys.platform != "linux", reason="needs EGL, fork and POSIX signals")


def depth_drawn(depth, choice="opengl"):
    """What the middle pixel shows of a triangle at `depth`."""
    corners = np.array([[-3.0, -3, depth], [3, -3, depth], [0, 3, depth]])
    mesh = TriangleMesh(corners, np.tile([0.0, 0, 1], (3, 1)), np.array([[0, 1, 2]]))
    view = View(np.zeros(3), np.eye(3), (0.1, 0.1), (20 + depth, 20))
    return round(float(get_rasterizer(choice).draw(mesh, view).depth[10, 10]), 4)


def own_context():
    """A context as a caller makes one, and a function that reads its red image."""
    import moderngl

    context = moderngl.create_context(standalone=True, backend="egl")
    image = context.simple_framebuffer((64, 64))
    image.use()
    image.clear(1, 0, 0)
    image.read()
    return context, lambda: tuple(image.read()[:3])


def run(script):
    """The lines that a script prints. It must end cleanly, and say nothing on standard error."""
    command = [sys.executable, "-c", f"from {__name__} import *\n{script}"]
    options = {"cwd": Path(__file__).parents[3], "env": os.environ | {"LP_NUM_THREADS": "2"}}
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False, **options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.splitlines()


@linux
def test_the_callers_context_stays_current_and_ours_outlives_it():
    script = """
import moderngl
context, read = own_context()
print(depth_drawn(2), read(), moderngl.get_context() is context)
context.release()
print(depth_drawn(3))
"""
    assert run(script) == ["2.0 (255, 0, 0) True", "3.0"]


@linux
@pytest.mark.parametrize(
    ("before", "renderer"),
    [("", "opengl"), ("kept = own_context()", "software"), ("depth_drawn(1)", "software")],
)
def test_a_forked_child_draws_whatever_its_parent_did(before, renderer):
    script = f"""
import atexit, warnings
{before}
with warnings.catch_warnings(record=True) as caught:
    if os.fork() == 0:
        signal.alarm(30)
        print(depth_drawn(2, "auto"), get_rasterizer("auto").name, "spawn" in str(list(map(str, caught))))
        # As multiprocessing ends a child: NVIDIA's driver would hang as it is unloaded from a fork.
        atexit._run_exitfuncs()
        sys.stdout.flush()
        os._exit(0)
print(os.wait()[1], depth_drawn(3))
"""
    assert run(script) == [f"2.0 {renderer} {renderer == 'software'}", "0 3.0"]


def test_threads_get_their_own_images_from_the_one_thread_that_holds_the_context(monkeypatch):
    import moderngl

    read_into, drawing = moderngl.Framebuffer.read_into, set()

    def note_thread(*arguments, **options):
        drawing.add(threading.get_ident())
        read_into(*arguments, **options)

    monkeypatch.setattr(moderngl.Framebuffer, "read_into", note_thread)
    with ThreadPoolExecutor(4) as pool:
        assert [depth_drawn(0), *pool.map(depth_drawn, range(1, 40))] == list(range(40))
    assert len(drawing) == 1
    assert threading.get_ident() not in drawing


@linux
def test_ctrl_c_during_a_draw_spoils_neither_the_next_one_nor_the_exit():
    script = """
import time
from greco_opt.render.raster.gl_context import with_context

def interrupted(context):
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    time.sleep(0.2)
    print("finished", flush=True)

signal.signal(signal.SIGINT, signal.default_int_handler)
for last in (False, True):
    try:
        with_context(interrupted)
    except KeyboardInterrupt:
        last or print(depth_drawn(2), flush=True)
"""
    assert run(script) == ["finished", "2.0", "finished"]


def test_a_thread_that_outlives_the_main_one_still_draws():
    script = """
depth_drawn(1)
threading.Thread(target=lambda: threading.main_thread().join() or print(depth_drawn(2))).start()
"""
    assert run(script) == ["2.0"]
