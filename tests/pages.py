"""Reads a report back, without a browser."""

import base64
import json
import zlib
from html.parser import HTMLParser

import numpy as np


class Page(HTMLParser):
    """Its visible `text`, its blocks of `code`, its `tags` and its plots."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.code, self._words = [], [], []
        body, _, scripts = path.read_text(encoding="utf-8").partition("</main>")
        self.feed(body.partition("<main>")[2])
        self.text = " ".join(self._words)
        self._data = json.loads(scripts.partition(">")[2].partition("</script>")[0])

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self._words += data.split()
        if self.tags[-1:] == ["pre"] and data.strip():
            self.code.append(data)

    def traces(self, y_label):
        """By name, those of the first plot that has this label. A band is 'NAME BAND'."""
        plot = next(plot for plot in self._data["plots"] if plot["label"] == y_label)
        traces = {}
        for line in plot["lines"]:
            traces[line["name"]] = line | self._arrays(line, "x", "y")
            if band := line["band"]:
                traces[f"{line['name']} {band['name']}"] = self._arrays(band, "x", "low", "high")
        return traces

    def _arrays(self, owner, *keys):
        arrays = {}
        for key in keys:
            size, text = self._data["arrays"][owner[key]]
            planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8)
            stored = planes.reshape(size, -1).cumsum(axis=1, dtype=np.uint8).T.tobytes()
            arrays[key] = np.frombuffer(stored, f"<f{size}")
        return arrays
