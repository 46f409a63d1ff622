/** How long a reply waits for a media process, which may hang. */
const PATIENCE_MS = 1000;

/** The answer, or undefined if it fails or is late. */
export async function ifInTime<Value>(ask: () => Promise<Value>): Promise<Value | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(resolve, PATIENCE_MS, undefined);
  });
  try {
    return await Promise.race([ask(), late]);
  } catch {
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}
