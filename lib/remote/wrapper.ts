import type { Channel } from '../socket';

/** A channel that is `inner` but for `changes`. The port and capacity of a remote one are known only later. */
export function wrapChannel(inner: Channel, changes: Partial<Pick<Channel, 'send' | 'want' | 'close'>>): Channel {
  return {
    get port() {
      return inner.port;
    },
    get capacity() {
      return inner.capacity;
    },
    ready: inner.ready,
    send: (datagram, traits) => inner.send(datagram, traits),
    want: (wanted) => inner.want(wanted),
    close: () => inner.close(),
    ...changes,
  };
}
