import uPlot from 'uplot';

const HEIGHT = 130;
const FIRST_WINDOW_S = 30;
const WINDOW_S = 120;
const DIRECTIONS = ['uplink', 'downlink'];

export interface Quantity {
  format: (value: number) => string;
  /** The axis reaches at least this, so that noise does not look like trouble. */
  leastTop: number;
}

/** The last two minutes of one quantity, from a client and towards it. */
export class Plot {
  readonly #chart: uPlot;
  readonly #resizes: ResizeObserver;
  #samples: { at: number; uplink: number; downlink: number }[] = [];

  constructor(holder: HTMLElement, { format, leastTop }: Quantity) {
    const theme = getComputedStyle(document.documentElement);
    const colour = (name: string) => theme.getPropertyValue(`--${name}`);
    const lines = { stroke: colour('grid'), width: 1 };
    const axis = { stroke: colour('quiet'), grid: lines, ticks: { show: false } };
    const options: uPlot.Options = {
      width: holder.clientWidth,
      height: HEIGHT,
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: { time: false, range: (_chart, min) => [Math.min(min, -FIRST_WINDOW_S), 0] },
        y: { range: (_chart, _min, max) => [0, Math.max(leastTop, max * 1.1)] },
      },
      axes: [
        { ...axis, size: 26, incrs: [10, 30, 60], values: (_chart, ticks) => ticks.map(asAge) },
        { ...axis, size: 72, space: 24, values: (_chart, ticks) => ticks.map(format) },
      ],
      series: [
        {},
        ...DIRECTIONS.map((name) => ({ stroke: colour(name), width: 2, points: { show: false } })),
      ],
    };
    this.#chart = new uPlot(options, [[], [], []], holder);
    this.#resizes = new ResizeObserver(() => {
      this.#chart.setSize({ width: holder.clientWidth, height: HEIGHT });
    });
    this.#resizes.observe(holder);
  }

  add(uplink: number, downlink: number): void {
    const now = performance.now() / 1000;
    const recent = this.#samples.filter(({ at }) => at >= now - WINDOW_S);
    this.#samples = [...recent, { at: now, uplink, downlink }];
    this.#chart.setData([
      this.#samples.map(({ at }) => at - now),
      this.#samples.map((sample) => sample.uplink),
      this.#samples.map((sample) => sample.downlink),
    ]);
  }

  close(): void {
    this.#resizes.disconnect();
    this.#chart.destroy();
  }
}

const asAge = (seconds: number) => (seconds === 0 ? 'now' : `${String(seconds)} s`);
