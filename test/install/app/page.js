// A user's page script, for a bundler.
import { Room, Stream } from 'erizo-one/client';

window.Erizo = { Room, Stream };
