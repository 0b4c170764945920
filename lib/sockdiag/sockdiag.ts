import { badInput, invalid, ipAddress, within } from '../codec/internal';
import {
  type Call,
  type CallOptions,
  canonical,
  Client,
  type ClientOptions,
  type Filter,
  hasCode,
  Listable,
  listCriteria,
  NetlinkError,
  onlyReply,
  type Operation,
  prepare,
  type Read,
  READ_KEYS,
  READING,
  type ReadOptions,
  request,
  type Stream,
} from '../core';
import { ERRNO, NETLINK } from '../socket';
import { SOCK } from './constants';
import { NO_COOKIE } from './fields';
import { type Socket, type SocketFilter, sockets } from './filter';
import { extensionsOf, type InetSocket, type InetSocketKey, inetSockets, protocol, writeKey } from './inet';
import { addProcesses, checkLocal, type SocketProcess } from './processes';
import { type UnixSocket, type UnixSocketKey, unixSockets, writeUnixKey } from './unix';

type SocketProtocol = Socket['protocol'];
/** The sockets of these protocols. */
export type SocketOf<P> = P extends 'unix' ? UnixSocket : InetSocket;

/** What a list of sockets takes last. */
export interface SocketListOptions extends ReadOptions {
  /** Add `processes` to each socket, as `ss -p` does. By default they are not looked for. */
  processes?: boolean;
}

const LISTING = { keys: [...READ_KEYS, 'processes'] };

class Sockets extends Listable<Socket, SocketFilter> {
  /** As `list`, with the search for processes under the same signal and time limit. */
  async listWith(filter: unknown, options: SocketListOptions | undefined): Promise<Socket[]> {
    const criteria = this.criteria('list', listCriteria, filter);
    const read = async (call: Call): Promise<Socket[]> => {
      const { processes = false } = call.options as SocketListOptions;
      if (typeof processes !== 'boolean') throw within('processes', invalid('true or false', processes));
      if (processes) checkLocal(call);
      const found = await this.matching(call, criteria, true);
      if (processes) await addProcesses(call, found);
      return found;
    };
    return await this.engine.run(`${sockets.name}.list`, options, read, LISTING);
  }
}

const LOOKUP = { name: 'socket.get', type: SOCK.DIAG_BY_FAMILY, ends: 'reply', readOnly: true } as const;

function subject({ protocol, localAddress, localPort, remoteAddress, remotePort }: InetSocketKey): string {
  return `${protocol} ${localAddress} ${localPort} > ${remoteAddress} ${remotePort}`;
}

const destroy: Operation<InetSocketKey> = {
  name: 'socket.destroy',
  type: SOCK.DESTROY,
  request: {
    write(out, key) {
      if ((key?.protocol as SocketProtocol) === 'unix')
        throw within('protocol', badInput('the kernel cannot destroy a Unix socket'));
      writeKey(out, key);
    },
  },
  subject,
  hint: ({ errno }) => (errno === -ERRNO.EOPNOTSUPP ? 'the kernel needs CONFIG_INET_DIAG_DESTROY' : undefined),
};

/** A checked copy of a key, in the form in which sockets are read. */
function checkedKey(name: string, key: InetSocketKey): InetSocketKey {
  prepare({ ...destroy, name }, key);
  const [localAddress, remoteAddress] = [key.localAddress, key.remoteAddress].map((one) => canonical(ipAddress, one));
  return { ...key, protocol: canonical(protocol, key.protocol), localAddress, remoteAddress };
}

/** The kernel finds the socket that would receive such a packet, which may be a listener. This finds only the one named. */
async function findExactly(call: Call, key: InetSocketKey): Promise<InetSocket> {
  const { localAddress, localPort, remoteAddress, remotePort } = key;
  // In a UDP look-up, and only there, the two ends are the other way round.
  const swapped = {
    ...key,
    localAddress: remoteAddress,
    localPort: remotePort,
    remoteAddress: localAddress,
    remotePort: localPort,
  };
  const sent = key.protocol === 'udp' || key.protocol === 'udplite' ? swapped : key;
  const lookup: Operation<InetSocketKey, InetSocket> = {
    ...LOOKUP,
    name: call.name,
    request: { write: (out) => writeKey(out, sent, call.options.details ? extensionsOf(key.protocol) : 0) },
    reply: inetSockets(key.protocol),
    subject,
  };
  try {
    const found = onlyReply(lookup, await request(call, lookup, key));
    if (subject(found) === subject(key)) return found;
  } catch (error) {
    // UDP's word for another cookie. TCP's is ENOENT.
    if (!hasCode(error, 'ESTALE')) throw error;
  }
  throw new NetlinkError({ operation: call.name, subject: subject(key), errno: -ERRNO.ENOENT });
}

/** What `ss` does: the sockets of one namespace. Reading needs no privileges. */
export class SockDiag extends Client {
  readonly #sockets = new Sockets(this.engine, sockets);

  constructor(options?: ClientOptions) {
    super('SockDiag', NETLINK.SOCK_DIAG, options);
  }

  /**
   * All that match. `{ details: true }` adds their memory and TCP info, and `{ processes: true }` who holds them.
   * @throws `ENOENT` if the kernel cannot list the protocol. A `TypeError` for `processes` on a transport to another kernel.
   */
  list<P extends SocketProtocol = SocketProtocol, const O extends SocketListOptions = ReadOptions>(
    filter?: Filter<SocketOf<P>, SocketFilter<P>>,
    options?: O,
  ): Promise<
    (Read<SocketOf<P>, O> & (O extends Record<'processes', true> ? Record<'processes', SocketProcess[]> : unknown))[]
  > {
    return this.#sockets.listWith(filter, options) as Promise<never[]>;
  }

  /**
   * All that match, read as they are taken.
   * @throws `ENOENT` if the kernel cannot list the protocol.
   */
  stream<P extends SocketProtocol = SocketProtocol, const O extends ReadOptions = ReadOptions>(
    filter?: Filter<SocketOf<P>, SocketFilter<P>>,
    options?: O,
  ): Stream<Read<SocketOf<P>, O>> {
    return this.#sockets.stream(filter as SocketFilter, options) as Stream<never>;
  }

  /**
   * Gives the IP socket with exactly these ends, or the Unix socket with this inode.
   * @throws `ENOENT` if there is none.
   */
  get<K extends InetSocketKey | UnixSocketKey, const O extends ReadOptions = ReadOptions>(
    key: K,
    options?: O,
  ): Promise<Read<SocketOf<K['protocol']>, O>>;
  async get(key: InetSocketKey | UnixSocketKey, options?: ReadOptions): Promise<Socket> {
    if (key?.protocol !== 'unix') {
      const checked = checkedKey(LOOKUP.name, key);
      return await this.engine.run(LOOKUP.name, options, (call) => findExactly(call, checked), READING);
    }
    const lookup: Operation<UnixSocketKey, UnixSocket> = {
      ...LOOKUP,
      request: { write: (out, input) => writeUnixKey(out, input, options?.details === true) },
      reply: unixSockets,
      subject: ({ inode }) => `unix ${inode}`,
    };
    try {
      return await this.engine.get(lookup, key, options);
    } catch (error) {
      // The inode is another socket's by now.
      if (!hasCode(error, 'ESTALE')) throw error;
      throw new NetlinkError({ operation: lookup.name, subject: lookup.subject?.(key), errno: -ERRNO.ENOENT });
    }
  }

  /**
   * Closes an IP socket under its owner, whose next call fails with `ECONNABORTED`. A TCP peer gets a reset. It needs
   * `CAP_NET_ADMIN`.
   * @throws `ENOENT` if there is no such socket. `EOPNOTSUPP` if the kernel was built without this.
   */
  async destroy(key: InetSocketKey, options?: CallOptions): Promise<void> {
    const checked = checkedKey(destroy.name, key);
    await this.engine.run(destroy.name, options, async (call) => {
      // Without a cookie, the kernel would destroy the listener of a connection that has gone.
      if ((checked.cookie?.toLowerCase() ?? NO_COOKIE) === NO_COOKIE)
        checked.cookie = (await findExactly(call, checked)).cookie;
      await request(call, destroy, checked, { last: true });
    });
  }
}
