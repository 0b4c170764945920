'use strict';

// The process connector's datagrams, as a watch and `nlkit decode` read them.

const { ProcessEvents } = require('nlkit');
const { scriptedTransport } = require('nlkit/testing');
const { answerTo, datagram } = require('../process/messages');
const { internal } = require('../support/internal');
const { Describer } = internal('cli/decoders/messages');
const { PROC_EVENT } = internal('process/constants');
const { checkText } = require('./judge');
const { mutateBytes } = require('./mutate');

const CONNECTOR = 11;

module.exports = () => ({
  make(random) {
    const whole = datagram(random.pick(Object.values(PROC_EVENT)), [5, 5, 0x300, 17, 1, 1]);
    const bytes = Buffer.from(random.repeat(whole, (one) => mutateBytes(random, one)));
    // With a true length in the header, the damage reaches the event.
    if (bytes.length >= 16 && !random.oneIn(4)) bytes.writeUInt32LE(bytes.length);
    return { bytes };
  },
  async run({ bytes }) {
    for (const { problem } of new Describer({ specs: [] }).describe(CONNECTOR, bytes)) checkText(problem ?? '');
    const transport = scriptedTransport(() => ({}));
    const client = new ProcessEvents({ transport });
    try {
      const watch = client.watch();
      for (const one of [answerTo(transport), bytes]) transport.emit(CONNECTOR, 1, one);
      transport.overflow();
      return (await watch.next()).value;
    } finally {
      await client.close();
    }
  },
});
