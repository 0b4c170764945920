'use strict';

// The recordings, and clients that hear them again with changes.

const fs = require('node:fs');
const path = require('node:path');
const nlkit = require('nlkit');
const { scriptedTransport } = require('nlkit/testing');
const { internal } = require('../support/internal');
const { readTape } = internal('testing/capture/tape');
const { sceneOf } = require('./scenes');

const COMMITTED = path.join(__dirname, 'recordings');
const DONE = 3;

/** The recordings of this run, and those of the VM. */
function loadSeeds(folder) {
  return [folder, COMMITTED].flatMap((from) =>
    fs
      .readdirSync(from)
      .filter((name) => name.endsWith('.pcap'))
      .sort()
      .map((name) => {
        const file = fs.readFileSync(path.join(from, name));
        const { takes, tracks } = readTape(file);
        const events = tracks.flatMap(({ options, events }) =>
          events.flatMap(({ delivery: { bytes, group } }) => (bytes ? [{ ...options, bytes, group }] : [])),
        );
        const answers = takes.flatMap((take) => take.answers.filter(({ type }) => type !== DONE));
        return { name, file, scene: sceneOf(name), takes, answers, events };
      }),
  );
}

/** A transport that answers as the recording does. `alter` may change the messages of each answer. */
function hearing({ takes }, alter = (answers) => answers) {
  return scriptedTransport(({ type, payload }) => {
    const alike = takes.filter(({ request }) => request.type === type && request.payload[0] === payload[0]);
    // An earlier mutation, or a later release, may ask in other words.
    const take = alike.find(({ request }) => request.payload.equals(payload)) ?? alike[0];
    if (take === undefined) return { error: 'ENOENT' };
    return { replies: alter(take.answers).map(({ type, flags, payload }) => ({ type, flags, payload })) };
  });
}

async function withClient(name, transport, use) {
  const client = new nlkit[name]({ transport });
  try {
    return await use(client);
  } finally {
    await client.close();
  }
}

/** What the seed's scene gives. */
const play = (seed, alter) => withClient(seed.scene.client, hearing(seed, alter), seed.scene.play);

/** The events that the seed's watch makes of these datagrams. */
function listen(seed, events) {
  const transport = hearing(seed);
  return withClient(seed.scene.client, transport, async (client) => {
    const watch = seed.scene.open(client);
    await watch.ready;
    for (const { protocol, group, bytes } of events) transport.emit(protocol, group, bytes);
    transport.overflow();
    const seen = [];
    for await (const event of watch) {
      if (event.type === 'overflow') break;
      seen.push(event);
    }
    return seen;
  });
}

module.exports = { listen, loadSeeds, play, withClient };
