import puppeteer from 'puppeteer-core';
import { BROWSERS, findBrowser } from '../../../scripts/support/browsers.js';
import { isRoot } from '../../../scripts/support/processes.js';
import { launchWithProfile } from './profiles.js';
import { installRecorder } from './recorder.js';
import { resources } from './resources.js';

const REPORTED_LINES = 30;

const OPTIONS = {
  chromium: ({ camera, args }) => ({
    browser: 'chrome',
    args: [
      '--use-fake-device-for-media-stream',
      camera ? '--use-fake-ui-for-media-stream' : '--deny-permission-prompts',
      '--disable-background-networking',
      '--disable-component-update',
      // Chromium's sandbox does not start as root.
      ...(isRoot() ? ['--no-sandbox'] : []),
      ...args,
    ],
  }),
  firefox: ({ camera, args, prefs }) => ({
    browser: 'firefox',
    args,
    extraPrefsFirefox: {
      'media.navigator.streams.fake': true,
      'media.navigator.permission.disabled': camera,
      ...(camera ? {} : { 'permissions.default.camera': 2, 'permissions.default.microphone': 2 }),
      'media.autoplay.default': 0,
      'media.gmp-manager.updateEnabled': false,
      'network.captive-portal-service.enabled': false,
      'network.connectivity-service.enabled': false,
      // The namespace reaches nothing, which Firefox must not take for being offline.
      'network.manage-offline-status': false,
      ...prefs,
    },
  }),
};

let sharedFirefox;

function launch(name, { camera = true, args = [], prefs = {} } = {}, userDataDir) {
  const executablePath = findBrowser(name);
  if (!executablePath) {
    throw new Error(`No ${name} found: run \`npm test\`, or set ${BROWSERS[name].setting}.`);
  }
  return puppeteer.launch({
    executablePath,
    userDataDir,
    timeout: 90_000,
    ...OPTIONS[name]({ camera, args, prefs }),
  });
}

/** Its `close` closes only the pages. It ends with the run. */
async function launchSharedFirefox(profiles) {
  const browser = await launchWithProfile(profiles, (profile) => launch('firefox', {}, profile));
  const [firstPage] = await browser.pages();
  browser.close = async () => {
    const opened = (await browser.pages()).filter((page) => page !== firstPage);
    await Promise.all(opened.map((page) => page.close()));
  };
  return browser;
}

/** Firefox takes many seconds to start, so all files of a run share the one with no options. */
async function shareFirefox(profiles) {
  const relaunch = () => launchSharedFirefox(profiles);
  sharedFirefox =
    sharedFirefox?.then((browser) => (browser.connected ? browser : relaunch()), relaunch) ??
    relaunch();
  const browser = await sharedFirefox;
  resources.add(browser);
  return browser;
}

/** Gives `chromium` or `firefox` with a fake camera and microphone, or one that refuses both. */
export async function launchBrowser(name, options) {
  const profiles = process.env.ERIZO_TEST_PROFILES;
  if (name === 'firefox' && !options && profiles) return shareFirefox(profiles);
  const browser = await launch(name, options);
  resources.add({ close: () => (browser.connected ? browser.close() : undefined) });
  return browser;
}

/**
 * Opens `url` with the recorder installed, in a window of its own: a tab in the background stops
 * painting. The puppeteer page gains `errors`, the messages of its uncaught exceptions.
 */
export async function openPage(browser, url, { viewport } = {}) {
  const page = await browser.newPage({ type: 'window' });
  const lines = [];
  page.errors = [];
  page.on('console', (message) => lines.push(`${message.type()}: ${message.text()}`));
  page.on('pageerror', (error) => {
    page.errors.push(error.message);
    lines.push(`uncaught: ${error.message}`);
  });
  resources.add({
    report: () => lines.length > 0 && `--- ${url}\n${lines.slice(-REPORTED_LINES).join('\n')}`,
  });
  if (viewport) await page.setViewport(viewport);
  await page.evaluateOnNewDocument(installRecorder);
  await page.goto(url);
  return page;
}
