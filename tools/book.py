"""The Sphinx extension that ``_config.yml`` loads."""

import hashlib
import os
import shutil
from pathlib import Path
from urllib.parse import urlsplit

from sphinx.application import Sphinx
from sphinx.config import Config

#: Pages that readers may have bookmarked, each with the pages that hold its subjects now.
MOVED = {"book/decisions": ("sensitivity", "bifurcations", "control")}


def link_repository(app: Sphinx, config: Config) -> None:
    """Derive the buttons and the Binder link from ``repository.url``; show none without it."""
    options = config.html_theme_options
    url = options["repository_url"] = (
        (options.get("repository_url") or "").strip().rstrip("/").removesuffix(".git")
    )
    config.myst_substitutions["binder_link"] = ""
    if not url:
        options["launch_buttons"] = {}
        return
    address = urlsplit(url)
    if address.netloc != "github.com" or address.path.count("/") != 2:
        raise ValueError(
            f"repository.url in _config.yml is {url!r}. Write it as "
            "https://github.com/OWNER/NAME, or leave it empty."
        )
    options.update(use_repository_button=True, use_issues_button=True)
    options["launch_buttons"].update(
        binderhub_url="https://mybinder.org", notebook_interface="jupyterlab"
    )
    binder = f"https://mybinder.org/v2/gh{address.path}/{options['repository_branch']}"
    config.myst_substitutions["binder_link"] = (
        f"[Open the chapters on Binder]({binder}?urlpath=lab/tree/notebooks), "
        "with nothing to install."
    )


def key_cache(app: Sphinx, config: Config) -> None:
    """Keep chapters' outputs under a digest of all else that they depend on."""
    root, digest = Path(app.srcdir), hashlib.sha256()
    for path in sorted([*root.glob("hbvlab/**/*.*"), *root.glob("requirements.txt")]):
        if "__pycache__" not in path.parts:
            digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    cache = Path(app.outdir).parent / "outputs" / digest.hexdigest()[:16]
    for stale in set(cache.parent.glob("*")) - {cache}:
        shutil.rmtree(stale)
    cache.mkdir(parents=True, exist_ok=True)
    # Sphinx reads every page again when this setting changes.
    config.nb_execution_cache_path = str(cache)


def forget_after_warnings(app: Sphinx, error: Exception | None) -> None:
    """Sphinx warns only of pages that it reads, so after a warning it must read them all again."""
    if error or app._warncount:
        Path(app.doctreedir, "environment.pickle").unlink(missing_ok=True)


def keep_addresses(app: Sphinx, error: Exception | None) -> None:
    """Leave a list of links at the address of each page that has been split."""
    if error or app.builder.format != "html":
        return
    for old, new in MOVED.items():
        page = Path(app.outdir, f"{old}.html")
        links = "".join(f'<li><a href="{name}.html">{name.capitalize()}</a>' for name in new)
        head = '<!doctype html><html lang="en"><meta charset="utf-8"><title>Moved</title>'
        if page.parent.exists():
            page.write_text(f"{head}<p>This page is now:<ul>{links}</ul></html>", "utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    # The kernels that run the chapters inherit this, and their explorers then precompute.
    os.environ["HBVLAB_BOOK"] = "1"
    app.connect("config-inited", link_repository, priority=100)
    app.connect("config-inited", key_cache, priority=100)
    app.connect("build-finished", keep_addresses)
    app.connect("build-finished", forget_after_warnings)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
