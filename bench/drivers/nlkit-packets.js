'use strict';

// The tasks that read queued and logged packets, while the sender of packets.c runs beside them.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const path = require('node:path');
const nlkit = require('nlkit');

const SENDER = path.join(__dirname, '..', '..', '.cache', 'bench', 'packets');
const PORT = 9;

/** Has the packets sent while `read` takes them, and gives its count and this process's processor time. */
async function whileSending(count, read) {
  const before = process.cpuUsage();
  const sent = once(spawn(SENDER, ['send', String(count)], { stdio: 'inherit' }), 'exit');
  const [seen] = await Promise.all([read(), sent]);
  const { user, system } = process.cpuUsage(before);
  return { count: seen, cpu: (user + system) / 1000 };
}

/** The task of accepting queued packets, with the handler that `wrap` makes of a synchronous one. */
const serving = (wrap) => async (count) => {
  let [seen, done] = [0, undefined];
  const onError = (error) => {
    throw error;
  };
  const handler = ({ packet }) => {
    if (packet.dport === PORT && ++seen === count) done(seen);
    return 'accept';
  };
  await new nlkit.Nfqueue().serve({ queue: 0, onError }, wrap(handler));
  return () => whileSending(count, () => new Promise((resolve) => ([seen, done] = [0, resolve])));
};

async function readLog(count) {
  const watch = new nlkit.Nflog().watch({ group: 0 });
  await watch.ready;
  return () =>
    whileSending(count, async () => {
      let seen = 0;
      while (seen < count && (await watch.next()).value.value?.packet.dport === PORT) seen++;
      return seen;
    });
}

module.exports = {
  serveQueue: serving((handler) => handler),
  serveQueueAsync: serving((handler) => async (value) => handler(value)),
  readLog,
};
