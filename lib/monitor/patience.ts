import { answerWithin } from '../rpc/patience.js';

/** How long a reply waits for a media process, which may hang. */
const PATIENCE_MS = 1000;

export const ifInTime = <Value>(ask: () => Promise<Value>) => answerWithin(PATIENCE_MS, ask);
