// A user's program with a server inside. It must end by itself once the server is closed.
import { startServer } from 'erizo-one';

const server = await startServer({ demo: true, port: 0, mediaPort: 0, workers: 1 });
process.once('SIGTERM', () => server.close());
console.log(`Serving ${server.url}`);
