'use strict';

// Loaded with `node -r`. At the write that SABOTAGE_AT numbers, it kills the process or fails that write and all later
// ones of its socket's protocol, as SABOTAGE says, and prints `sabotaged`.

const { writeSync } = require('node:fs');
const { internal } = require('../support/internal');
const { SystemTransport } = internal('socket/system');

const { open } = SystemTransport.prototype;
let writes = 0;
let brokenProtocol;

SystemTransport.prototype.open = function sabotaged(options, receiver) {
  const channel = open.call(this, options, receiver);
  const send = channel.send.bind(channel);
  channel.send = (datagram, traits) => {
    if (traits.writes && ++writes === Number(process.env.SABOTAGE_AT)) {
      writeSync(1, 'sabotaged\n');
      if (process.env.SABOTAGE === 'kill') process.kill(process.pid, 'SIGKILL');
      brokenProtocol = options.protocol;
    }
    if (!traits.writes || options.protocol !== brokenProtocol) return send(datagram, traits);
    receiver.sendFailed(
      datagram.readUInt32LE(8),
      Object.assign(new Error('sabotaged'), { code: 'ENOMEM', errno: -12 }),
    );
  };
  return channel;
};
