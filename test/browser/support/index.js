export { launchBrowser, openPage } from './browser.js';
export { recordedConnections, recordedFrames, rtcStats, waitForDecoding } from './recorder.js';
export { startServer } from './server.js';
export { startBlankSite } from './site.js';
export { waitFor } from './wait.js';
