'use strict';

/**
 * This machine's kernel as a transport that tells of each datagram: `onSend(traits)` before it goes, and
 * `onData(length)` when one comes. The other options are those of `systemTransport`.
 */
function observedTransport({ onSend = () => {}, onData = () => {}, ...options }) {
  const transport = require('nlkit').systemTransport(options);
  const open = transport.open.bind(transport);
  transport.open = (channelOptions, receiver) => {
    const channel = open(channelOptions, {
      data(bytes, start, end, ...source) {
        onData(end - start);
        receiver.data(bytes, start, end, ...source);
      },
      overflow: () => receiver.overflow(),
      sendFailed: (seq, error) => receiver.sendFailed(seq, error),
      failed: (error) => receiver.failed(error),
    });
    const send = channel.send.bind(channel);
    channel.send = (datagram, traits) => {
      onSend(traits);
      send(datagram, traits);
    };
    return channel;
  };
  return transport;
}

module.exports = { observedTransport };
