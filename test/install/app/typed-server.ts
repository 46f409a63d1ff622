import { startServer } from 'erizo-one';
import type * as policy from 'erizo-one/policy';

export type Policies = typeof policy;

const server = await startServer({ demo: true, port: 0 });
export const url: string = server.url;
await server.close();

// @ts-expect-error A misspelt option is refused.
await startServer({ prot: 0 });
