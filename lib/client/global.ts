/** The entry of erizo.js, for pages that load the client with a script tag. */
import * as client from './index.js';

Object.assign(globalThis, { Erizo: { ...client } });
