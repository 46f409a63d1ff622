const short = (value: number) => String(Number(value.toPrecision(3)));

export const asBitrate = (bits: number) =>
  bits < 1e6 ? `${short(bits / 1e3)} kbit/s` : `${short(bits / 1e6)} Mbit/s`;

export const asPercent = (share: number) => `${String(Math.round(share * 1000) / 10)}%`;

export const counted = (count: number, noun: string) =>
  `${String(count)} ${noun}${count === 1 ? '' : 's'}`;
