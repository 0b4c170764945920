'use strict';

// A transport whose every datagram the test writes, for what a real kernel does rarely or never.

const { Builder, parseMessages, NLMSG } = require('nlkit/codec');
const { internal } = require('../support/internal');
const { Transport } = internal('socket/transport');

const PORT = 77;

function message({ type, flags = 0, seq, port = PORT }, fill = () => {}) {
  const out = new Builder();
  const start = out.startMessage({ type, flags, seq, port });
  fill(out);
  return out.endMessage(start).toBuffer();
}

const reply = (seq, value, header) => message({ type: 16, seq, ...header }, (out) => out.u32(value));
const ack = (seq, errno = 0) => message({ type: NLMSG.ERROR, seq }, (out) => out.s32(errno).pad(16));
const done = (seq, flags = 0) => message({ type: NLMSG.DONE, seq, flags }, (out) => out.s32(0));

class Puppet extends Transport {
  channels = [];
  /** Every request but fences, which it answers itself. Each has `answer(...messages)`. */
  requests = [];

  constructor(onRequest = () => {}) {
    super();
    this.onRequest = onRequest;
  }

  open(options, receiver) {
    const deliver = (data, sender = 0, group = 0) => receiver.data(data, 0, data.length, sender, group);
    const channel = {
      port: PORT,
      capacity: 1 << 21,
      options,
      receiver,
      deliver,
      send: (datagram) => {
        for (const sent of parseMessages(Buffer.from(datagram))) {
          const request = { ...sent, channel, answer: (...messages) => deliver(Buffer.concat(messages)) };
          if (sent.type === NLMSG.NOOP) request.answer(ack(sent.seq));
          else this.onRequest(request, this.requests.push(request));
        }
      },
      want: (wanted) => (channel.wanted = wanted),
      close: async () => (channel.closed = true),
    };
    this.channels.push(channel);
    return channel;
  }
}

module.exports = { Puppet, message, reply, ack, done };
