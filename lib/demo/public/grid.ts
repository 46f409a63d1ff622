const GAP = 8;
const WIDEST = 16 / 9;
const NARROWEST = 1;
const MIN_HEIGHT = 90;

/** The largest tiles that fit `count` times into an area. Where they get too small, it scrolls. */
export function tileSize(count: number, areaWidth: number, areaHeight: number) {
  const share = (length: number, parts: number) => (length - GAP * (parts - 1)) / parts;
  let best = { width: 0, height: 0 };
  for (let columns = 1; columns <= count; columns++) {
    const cellHeight = share(areaHeight, Math.ceil(count / columns));
    const width = Math.floor(Math.min(share(areaWidth, columns), cellHeight * WIDEST));
    const height = Math.floor(Math.min(cellHeight, width / NARROWEST));
    // Measured by the 4:3 picture inside, so that tiles which crop less win.
    if (pictureWidth({ width, height }) > pictureWidth(best)) best = { width, height };
  }
  return best.height >= MIN_HEIGHT ? best : { width: (MIN_HEIGHT * 4) / 3, height: MIN_HEIGHT };
}

function pictureWidth({ width, height }: { width: number; height: number }): number {
  return Math.min(width, (height * 4) / 3);
}

/** Keeps the tiles of a grid as large as they can be, whenever it or their number changes. */
export function keepFitted(grid: HTMLElement): void {
  const fit = () => {
    const { width, height } = tileSize(
      grid.childElementCount,
      grid.clientWidth - 1,
      grid.clientHeight - 1,
    );
    grid.style.setProperty('--tile-width', `${String(width)}px`);
    grid.style.setProperty('--tile-height', `${String(height)}px`);
  };
  new ResizeObserver(fit).observe(grid);
  new MutationObserver(fit).observe(grid, { childList: true });
}
