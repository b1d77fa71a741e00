import threading
from contextlib import ExitStack

import pytest

from cellwire.editor.server import Editor


@pytest.fixture(scope="module")
def serve():
    """Starts an editor on a free port, and gives its address."""
    with ExitStack() as running:

        def serve(path):
            editor = Editor(path, 0, [])
            (thread := threading.Thread(target=editor.serve, daemon=True)).start()
            running.callback(thread.join, 30)
            running.callback(editor.close)
            return editor.address

        yield serve
