/** The values in Prometheus's text, by name with labels. */
export function samplesOf(text) {
  const lines = text.split('\n').filter((line) => line && !line.startsWith('#'));
  const pairs = lines.map((line) => /^(.+) (\S+)$/.exec(line));
  return Object.fromEntries(pairs.map(([, series, value]) => [series, Number(value)]));
}

export async function scrape(url, secret) {
  const response = await fetch(`${url}/metrics`, {
    headers: { authorization: `Bearer ${secret}` },
  });
  if (!response.ok) throw new Error(`/metrics: ${response.status} ${await response.text()}`);
  return samplesOf(await response.text());
}
