/** The entry of erizo.js, for pages that load the client with a script tag. */
import { Room, Stream } from './index.js';

Object.assign(globalThis, { Erizo: { Room, Stream } });
