"""Plays a replay in the `chromium` on the PATH.

python -m benchmarks.replay frames REPLAY.html
greensplit demo && python -m benchmarks.replay animate out/demo/replay.html docs/images/replay.gif
"""

import io
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click
from PIL import Image
from playwright.sync_api import Page, sync_playwright

SPEED, RATE = 10, 12.5  # of the animation: times real time, and frames a second
STEP = "time => new Promise(drawn => (player.seek(time), requestAnimationFrame(drawn)))"
FRAME_RATE = """async playing => {
  player.seek(0.2 * player.begin + 0.8 * player.end);
  player.play(playing);
  const times = [];
  while (!(times.at(-1) - times[0] > 3000)) times.push(await new Promise(requestAnimationFrame));
  return (1000 * (times.length - 1)) / (times.at(-1) - times[0]);
}"""

main = click.Group(help=__doc__)
page_file = click.argument("replay", type=click.Path(exists=True, path_type=Path))


@contextmanager
def opened(replay: Path, width: int, height: int) -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
        page.goto(replay.absolute().as_uri())
        page.locator("#play").wait_for()
        yield page


@main.command()
@page_file
def frames(replay: Path) -> None:
    """The frame rate while it plays, late in the run, against that of the paused page."""
    click.echo(f"{replay.stat().st_size / 1e6:.1f} MB")
    with opened(replay, 1366, 768) as page:
        for zoom in (1, 4, 16):
            page.evaluate("zoom => (player.fit(), player.zoomBy(zoom))", zoom)
            paused, playing = (page.evaluate(FRAME_RATE, each) for each in (False, True))
            click.echo(f"Zoom {zoom}: {playing:.0f} frames a second, {playing / paused:.2f} of the paused page's")


@main.command()
@page_file
@click.argument("out", type=click.Path(path_type=Path))
@click.option("--start", default=900.0, help="Seconds into the run.")
@click.option("--seconds", default=90.0, help="Of traffic.")
@click.option("--zoom", default=1.85, help="From the view of the whole network.")
def animate(replay: Path, out: Path, start: float, seconds: float, zoom: float) -> None:
    """Write a GIF, as the README has."""
    with opened(replay, 880, 540) as page:
        page.add_style_tag(content="header { display: none }")
        begin, shots = page.evaluate("zoom => (player.fit(), player.zoomBy(zoom), player.begin)", zoom), []
        for number in range(round(seconds / SPEED * RATE)):
            page.evaluate(STEP, begin + start + number * SPEED / RATE)
            shots.append(Image.open(io.BytesIO(page.screenshot())).convert("RGB"))
    palette = shots[len(shots) // 2].quantize(128, Image.Quantize.FASTOCTREE)
    first, *rest = (shot.quantize(palette=palette, dither=Image.Dither.NONE) for shot in shots)
    first.save(out, save_all=True, append_images=rest, duration=1000 / RATE, loop=0, optimize=True)


if __name__ == "__main__":
    main()
