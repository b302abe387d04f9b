"""The notebooks of examples/: run them and keep their outputs, and show them in the manual.

``python docs/notebooks.py [NAME ...]`` renews the outputs. MkDocs calls `on_files`.
"""

import base64
import io
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat

EXAMPLES = Path(__file__).parents[1] / "examples"
_COLOURS = 64
_WARNING = re.compile(r"^\S+:\d+: (\w+Warning: .*)\n(  .*\n)?", re.MULTILINE)


def _smaller(png: str) -> str:
    """Return a picture with a small palette, at about a third of the size."""
    from PIL import Image

    picture, buffer = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB"), io.BytesIO()
    picture.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(buffer, "png", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()


def _tidy(outputs: list[Any]) -> list[Any]:
    """Drop progress bars and the paths in warnings, and keep one form of each output."""
    kept = [output for output in outputs if "<progress" not in output.get("data", {}).get("text/html", "")]
    for output in kept:
        if "text" in output:
            output.text = _WARNING.sub(r"\1\n", output.text)
        elif "image/png" in output.data:
            output.data = {"image/png": _smaller(output.data["image/png"]), "text/plain": "<Figure>"}
        else:
            output.data.pop("text/html", None)
    return kept


def run(path: Path) -> None:
    """Run a notebook in an empty folder, and write it back with its outputs."""
    from nbclient import NotebookClient

    notebook = nbformat.read(path, as_version=4)
    environment = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute(
            cwd=folder, env=environment
        )
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = _tidy(cell.outputs)
    notebook.metadata.pop("widgets", None)
    nbformat.write(nbformat.from_dict(notebook), path)


def on_files(files: Any, config: Any) -> Any:
    """Add each notebook to the manual, as a page and its pictures."""
    from mkdocs.structure.files import File
    from nbconvert import MarkdownExporter

    for path in EXAMPLES.glob("*.ipynb"):
        text, found = MarkdownExporter().from_filename(str(path), resources={"unique_key": path.stem})
        for name, content in {f"{path.stem}.md": text, **found["outputs"]}.items():
            files.append(File.generated(config, f"examples/{name}", content=content))
    return files


if __name__ == "__main__":
    for source in sorted(EXAMPLES.glob("*.ipynb")):
        if not sys.argv[1:] or source.stem in sys.argv[1:]:
            run(source)
            print(source.name, f"{source.stat().st_size // 1000} kB")
