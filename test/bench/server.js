// What a server under test implements, and what the benchmark writes.
//
// A server is the default export of `erizo/server.js` or of `peers/NAME.js`. It is started afresh
// for every measurement, and all of its users are in one room. It only has to signal: the runner
// pins it, measures it, waits for media and ends its processes.

/**
 * @typedef {object} Server
 * @property {string} name As `--servers` names it.
 * @property {() => string | undefined} [missing] If it is not installed: how to install it.
 * @property {(host: Host) => Promise<RunningServer>} start Resolves once it takes users.
 *
 * @typedef {object} Host
 * @property {string} address The IPv4 address, not loopback, on which clients are and media goes.
 * @property {string} folder An empty folder, which is deleted afterwards.
 * @property {number} workers How many media threads to use, if the server can choose.
 * @property {string} checkout The erizo-one under test.
 * @property {(command: string, args: string[], options?: object) => ChildProcess} spawn Starts a
 *   process whose whole tree counts as the server. `options` are Node's, without `stdio`: all three
 *   are pipes. Output is drained, and its end is shown if the process dies.
 *
 * @typedef {object} RunningServer
 * @property {string} version
 * @property {(user: User) => Promise<void>} publish Called once, before any `view`.
 * @property {(user: User) => Promise<void>} view Plays the publisher. Many calls may overlap.
 * @property {(users: User[]) => Promise<void>} meet Each publishes and receives all the others,
 *   on one connection if the server can, and otherwise with a second one for publishing.
 * @property {() => void | Promise<void>} [close] Closes the adapter's own sockets and timers.
 *
 * @typedef {object} User
 * @property {number} id Counts from 0.
 * @property {() => Promise<Connection>} connect A new socket, with ICE, DTLS and SRTP on it.
 */

/**
 * One bundled PeerConnection, negotiated once: by `offer` and then `accept`, or by `answer`. Media
 * starts by itself when DTLS is up.
 *
 * Offers look like a browser's: Opus 111, VP8 96 with RTX 97, `setup:actpass`, one host candidate,
 * and mids from "0" in pairs of audio and video, the `sendonly` pair first. The server's SDP decides
 * payload types, extension ids, the DTLS role and whether ICE is lite, and must hold a UDP
 * candidate. Its SSRCs need not be declared, since each payload names its publisher.
 *
 * @typedef {object} Connection
 * @property {(media: {send?: boolean, receive?: number}) => string} offer `receive` counts streams.
 * @property {(answer: string) => void} accept
 * @property {(offer: string) => string} answer Receives everything that the server offers.
 * @property {Promise<void>} connected Resolves when DTLS is up.
 * @property {() => Promise<boolean>} plays
 * @property {(manner: {politely: boolean}) => void} close
 */

/**
 * @typedef {object} Results
 * @property {1} format
 * @property {string} date
 * @property {{cpu: string, cores: number, kernel: string, node: string}} machine
 * @property {{rounds: number, seconds: number}} settings
 * @property {Record<string, string>} versions By server.
 * @property {Row[]} rows
 * @property {{text: string, met: boolean, found: string}[]} targets Those that the rows decide.
 *
 * @typedef {object} Row
 * @property {string} scenario `broadcast` (1 to 100), `meeting`, `thousand`, `one-worker`,
 *   `two-workers`, `rush` or `capacity`.
 * @property {string} server
 * @property {Figures[]} rounds
 * @property {string[]} failures Why the other rounds gave no figures.
 * @property {Figures} median Of each figure over the rounds; `min` and `max` are its spread.
 * @property {Figures} min
 * @property {Figures} max
 *
 * @typedef {object} Figures All are numbers, and a scenario may add its own.
 * @property {number} subscribers Subscriptions. Under `capacity`, the most under 0.1% loss.
 * @property {number} cpuMicrosPerPacket The server's CPU time for each delivered packet.
 * @property {number} packetsPerSecond Delivered.
 * @property {number} loadPercent How much of the workload the generator managed to send.
 * @property {number} lossPercent
 * @property {number} delayP50Ms
 * @property {number} delayP99Ms
 * @property {number} kibPerSubscriber
 * @property {number} serverCpuPercent Of one core.
 * @property {number} generatorCpuPercent
 * @property {number} otherCpuPercent All else on the cores in use. Much of it spoils a round.
 * @property {number} generatorDrops Datagrams that the generator's own sockets had no room for.
 * @property {number} invalidPackets Those that failed authentication or the check of their content.
 */

export const RESULTS_FORMAT = 1;
