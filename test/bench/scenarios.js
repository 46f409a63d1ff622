// Each scenario's `run` takes a started Trial and resolves to `{figures, threads}`.
import { busiestWorkerPercent, carriedTheLoad } from './figures.js';

/** Long enough for estimators to settle and for retransmission histories to fill. */
const WARM_UP_SECONDS = 3;
const MEETING_SIZE = 10;
const MOST_VIEWERS = 4000;

/** Memory is what the server has grown by since just before `join`. */
async function steadyState(trial, seconds, join) {
  const residentBefore = trial.residentKib();
  await join();
  await trial.wait(WARM_UP_SECONDS);
  const { figures, threads } = await trial.measure(() => trial.wait(seconds));
  const kibPerSubscriber = (trial.residentKib() - residentBefore) / figures.subscribers;
  return { figures: { ...figures, kibPerSubscriber }, threads };
}

const broadcast = (viewers, joining) => async (trial, seconds) => {
  await trial.publish();
  await trial.wait(1);
  return steadyState(trial, seconds, () => trial.addViewers(viewers, joining));
};

function meeting(trial, seconds) {
  return steadyState(trial, seconds, () => trial.meet(MEETING_SIZE));
}

async function sharedBroadcast(trial, seconds) {
  const { figures, threads } = await broadcast(100)(trial, seconds);
  return { figures: { ...figures, busiestWorkerPercent: busiestWorkerPercent(threads) }, threads };
}

/** Loss and delay are those of the 100 who were watching; CPU time includes the newcomers'. */
async function rush(trial) {
  const [subscribers, joined] = [100, 500];
  await trial.publish();
  await trial.addViewers(subscribers);
  await trial.wait(WARM_UP_SECONDS);
  let joinSeconds;
  const { figures, threads } = await trial.measure(async () => {
    const start = performance.now();
    await trial.addViewers(joined, { atOnce: joined });
    joinSeconds = (performance.now() - start) / 1000;
    await trial.wait(2);
  });
  return { figures: { ...figures, joined, joinSeconds }, threads };
}

/** Adds a quarter more viewers at a time, and gives the last step that was carried. */
async function capacity(trial, seconds) {
  await trial.publish();
  let best;
  for (let present = 0, wanted = 50; wanted <= MOST_VIEWERS;) {
    try {
      await trial.addViewers(wanted - present);
    } catch (error) {
      if (error.message.includes('overloaded')) break;
      throw error;
    }
    await trial.wait(WARM_UP_SECONDS);
    const { figures, threads } = await trial.measure(() => trial.wait(seconds));
    if (!carriedTheLoad(figures)) break;
    best = { figures, threads };
    [present, wanted] = [wanted, Math.ceil((wanted * 1.25) / 25) * 25];
  }
  if (!best) throw new Error('It did not carry 50 viewers');
  return best;
}

/**
 * `peers`: other servers run it too. `twoCores`: the server gets a second core, which on a machine
 * with two is the generator's. `optional`: it runs only when named.
 */
export const SCENARIOS = {
  broadcast: { run: broadcast(100), peers: true },
  meeting: { run: meeting, peers: true },
  thousand: { run: broadcast(1000, { admitFirst: true }) },
  'one-worker': { run: sharedBroadcast, twoCores: true },
  'two-workers': { run: sharedBroadcast, twoCores: true, workers: 2 },
  rush: { run: rush },
  capacity: { run: capacity, peers: true, optional: true },
};
